//! A kernel in the languages of the back ends, by naga, with no device.

use crate::error::{Error, Result, bad_input, suggest};
use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

/// A shader language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// WebGPU's language, in which the kernels are written.
    Wgsl,
    /// Vulkan's binary form.
    Spirv,
    /// Metal's language.
    Msl,
    /// Direct3D's language.
    Hlsl,
}

impl std::str::FromStr for Target {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        const ALL: [(&str, Target); 4] =
            [("wgsl", Target::Wgsl), ("spirv", Target::Spirv), ("msl", Target::Msl), ("hlsl", Target::Hlsl)];
        let found = ALL.into_iter().find(|(known, _)| *known == name).map(|(_, target)| target);
        found.ok_or_else(|| {
            bad_input!("unknown target `{name}`; {}", suggest(name, ALL.map(|(known, _)| known)))
        })
    }
}

fn refused(reason: impl std::fmt::Display) -> Error {
    Error::Device(format!("naga refused the kernel; please report this with the study: {reason}"))
}

pub(super) fn parse(source: &str) -> Result<naga::Module> {
    naga::front::wgsl::parse_str(source).map_err(|error| refused(error.emit_to_string(source)))
}

/// Validates `source` and translates it, with the run-time checks off as they are in a run.
pub fn translate(source: &str, target: Target) -> Result<Vec<u8>> {
    let mut module = parse(source)?;
    let validate = |module: &naga::Module| {
        let mut validator = Validator::new(
            ValidationFlags::all(),
            Capabilities::FLOAT64 | Capabilities::MEMORY_DECORATION_COHERENT,
        );
        validator.validate(module).map_err(|error| refused(error.emit_to_string(source)))
    };
    validate(&module)?;
    naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
    let info = validate(&module)?;
    match target {
        Target::Wgsl => Ok(source.into()),
        Target::Spirv => {
            let options = spv::Options {
                lang_version: (1, 3),
                flags: spv::WriterFlags::empty(),
                zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
                force_loop_bounding: false,
                emit_int_div_checks: false,
                ..Default::default()
            };
            let words = spv::write_vec(&module, &info, &options, None).map_err(refused)?;
            Ok(words.iter().flat_map(|word| word.to_le_bytes()).collect())
        }
        Target::Msl => {
            let options = msl::Options {
                lang_version: (2, 1),
                zero_initialize_workgroup_memory: false,
                force_loop_bounding: false,
                emit_int_div_checks: false,
                ..Default::default()
            };
            Ok(msl::write_string(&module, &info, &options, &Default::default()).map_err(refused)?.0.into())
        }
        Target::Hlsl => {
            let options = hlsl::Options {
                zero_initialize_workgroup_memory: false,
                restrict_indexing: false,
                force_loop_bounding: false,
                ..Default::default()
            };
            let mut text = String::new();
            hlsl::Writer::new(&mut text, &options, &Default::default())
                .write(&module, &info, None)
                .map_err(refused)?;
            Ok(text.into())
        }
    }
}
