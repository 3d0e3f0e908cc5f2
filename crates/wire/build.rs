//! Compiles the gRPC definitions. `proto` is a link to the repository's folder of that name.

use std::path::PathBuf;
use std::{env, fs};

use prost::Message;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    let descriptors = protox::compile(
        ["blindfix/v1/control.proto", "blindfix/v1/peer.proto"],
        ["proto"],
    )?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    tonic_prost_build::configure()
        .build_transport(false)
        .skip_debug([".blindfix.v1.Message", ".blindfix.v1.Estimate"])
        .compile_fds(descriptors)?;
    Ok(())
}
