//! The host's side of the structs in `shaders/launch.wgsl`, which explains their fields.

use bytemuck::{Pod, Zeroable};

macro_rules! records {
    ($($name:ident { $($field:ident: $kind:ty),* })*) => {
        $(
            #[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
            #[repr(C)]
            pub struct $name { $(pub $field: $kind),* }
        )*

        /// Each struct's name, with the name and the offset of each field.
        #[cfg(test)]
        fn layouts() -> Vec<(&'static str, Vec<(&'static str, usize)>)> {
            vec![$((stringify!($name), vec![$((stringify!($field), std::mem::offset_of!($name, $field))),*])),*]
        }
    };
}

records! {
    Launch {
        rows: u32, attempts: u32, samples: u32, quota: u32, is_judged: u32, watches: u32, canary: u32, zero: u32,
        decoy: f32
    }
    Progress {
        status: u32, paused: u32, guessed: u32, found: u32, sample: u32, attempts: u32, held: u32, has_risen: u32,
        is_switched: u32, taken: u32, sweeps: u32
    }
    Record { row: u32, first_sample: u32, end_sample: u32, near: u32, plain: u32, is_taken: u32 }
    Summary { intact: u32, busy: u32, found: u32, unused: u32 }
}

#[cfg(test)]
mod tests {
    #[test]
    fn host_and_shader_structs_have_the_same_layout() {
        let launch = include_str!("../../../shaders/launch.wgsl");
        let structs = &launch[..launch.find("alias Entry").unwrap()];
        let module = naga::front::wgsl::parse_str(structs).unwrap();
        for (name, fields) in super::layouts() {
            let (_, found) =
                module.types.iter().find(|(_, kind)| kind.name.as_deref() == Some(name)).unwrap();
            let naga::TypeInner::Struct { members, .. } = &found.inner else { panic!("{name} is no struct") };
            let mut in_shader: Vec<_> = members
                .iter()
                .map(|member| (member.name.as_deref().unwrap(), member.offset as usize))
                .collect();
            if name == "Summary" {
                assert_eq!(in_shader.pop(), Some(("records", size_of::<super::Summary>())));
            }
            assert_eq!(in_shader, fields, "{name}");
        }
    }
}
