//! Tests that need no GPU.

mod bad_input;
mod command;
#[path = "../common/mod.rs"]
mod common;
mod examples;
mod exports;
mod expressions;
mod folders;
mod kernels;
mod layers;
mod pictures;
mod starts;
mod tableau;
mod tables;
mod thermal;

use hbvm::{Device, Options, Outcome, Study};

fn on_cpu(study: &Study) -> hbvm::Result<Outcome> {
    hbvm::run(study, &Options::default().device(Device::Cpu))
}
