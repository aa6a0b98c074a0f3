//! Lays arrays out one after another.

/// Makes a struct that says where each array starts, from the size of each. `end` is the size of them all.
macro_rules! offsets {
    (
        $(#[$doc:meta])* $name:ident($($given:ident: $kind:ty),*) { $(let $short:pat = $value:expr;)* }
        $($(#[$field_doc:meta])* $field:ident: $size:expr,)*
    ) => {
        $(#[$doc])*
        pub struct $name { $($(#[$field_doc])* pub $field: usize,)* pub end: usize }

        impl $name {
            pub fn new($($given: $kind),*) -> Self {
                $(let $short = $value;)*
                let mut end = 0;
                Self { $($field: { let start = end; end += $size; start },)* end }
            }

            /// Constants with these names after a `prefix`.
            #[allow(dead_code, reason = "only a kernel's offsets reach WGSL")]
            pub fn in_wgsl(&self, prefix: &str) -> String {
                let all = [$((stringify!($field), self.$field),)* ("end", self.end)];
                all.map(|(name, at)| format!("const {prefix}_{} = {at}u;\n", name.to_uppercase())).concat()
            }
        }
    };
}
pub(super) use offsets;
