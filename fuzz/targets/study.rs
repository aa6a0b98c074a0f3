//! No study file makes its reader or its checks panic.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    // A study that names a file could name any file of this machine.
    if !text.contains("file") && !text.contains('\\') {
        let _ = hbvm::Study::from_toml(text).and_then(|study| study.trajectories());
    }
});
