pub use super::Reference as Cpu;
