//! Memory from which new code may run, by each system's rules.

pub struct Executable(system::Pages);

impl Executable {
    /// `None` if the system forbids new code. It begins on a page.
    pub fn new(code: &[u8]) -> Option<Self> {
        let pages = system::Pages::new(code)?;
        #[cfg(target_arch = "aarch64")]
        // SAFETY: the range is that of the pages' code.
        unsafe { clear_cache::clear_cache(pages.start(), pages.start().add(code.len())) }.then_some(())?;
        Some(Self(pages))
    }

    pub fn start(&self) -> *const u8 {
        self.0.start()
    }
}

/// A thread must call this before it runs code that another has made. An ARM processor may otherwise still have
/// instructions that it fetched from there earlier.
pub fn refetch_instructions() {
    #[cfg(target_arch = "aarch64")]
    // SAFETY: the barrier changes no register and no memory.
    unsafe {
        std::arch::asm!("isb", options(nostack, preserves_flags));
    }
}

#[cfg(not(target_vendor = "apple"))]
mod system {
    pub struct Pages(memmap2::Mmap);

    impl Pages {
        pub fn new(code: &[u8]) -> Option<Self> {
            let mut memory = memmap2::MmapMut::map_anon(code.len()).ok()?;
            memory.copy_from_slice(code);
            memory.make_exec().ok().map(Self)
        }

        pub fn start(&self) -> *const u8 {
            self.0.as_ptr()
        }
    }
}

/// A hardened program that runs new code from ordinary pages is killed. If it may not have these, it is only told so.
#[cfg(target_vendor = "apple")]
mod system {
    use libc::{MAP_ANON, MAP_FAILED, MAP_JIT, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE};

    pub struct Pages {
        address: usize,
        length: usize,
    }

    impl Pages {
        pub fn new(code: &[u8]) -> Option<Self> {
            let (rights, kind) = (PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANON | MAP_JIT);
            // SAFETY: the system chooses the address, so no memory that is in use changes.
            let start = unsafe { libc::mmap(std::ptr::null_mut(), code.len(), rights, kind, -1, 0) };
            if start == MAP_FAILED {
                return None;
            }
            allow_writing(true);
            // SAFETY: the pages are new, long enough, and writable by this thread.
            unsafe { std::ptr::copy_nonoverlapping(code.as_ptr(), start.cast(), code.len()) };
            allow_writing(false);
            Some(Self { address: start.expose_provenance(), length: code.len() })
        }

        pub fn start(&self) -> *const u8 {
            std::ptr::with_exposed_provenance(self.address)
        }
    }

    impl Drop for Pages {
        fn drop(&mut self) {
            // SAFETY: `new` mapped just these pages, and no code in them runs once their owner is gone.
            unsafe { libc::munmap(self.start().cast_mut().cast(), self.length) };
        }
    }

    /// On Apple's processors a thread may either write such pages or run them.
    fn allow_writing(_is_allowed: bool) {
        #[cfg(all(target_os = "macos", target_arch = "aarch64"))]
        // SAFETY: it concerns this thread alone, which runs no new code until it is undone.
        unsafe {
            libc::pthread_jit_write_protect_np((!_is_allowed).into());
        }
    }
}
