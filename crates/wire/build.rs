//! Compiles the gRPC definitions. `proto` is a link to the repository's folder of that name.

use std::path::PathBuf;
use std::{env, fs};

use prost::Message;

const OWNER: &str = "blindfix/v1/owner.proto";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    let descriptors = protox::compile(
        ["blindfix/v1/control.proto", "blindfix/v1/peer.proto", OWNER],
        ["proto"],
    )?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    // The owner's service is on a socket of its own, and reflection should list only what is served.
    for (name, is_owners) in [("descriptors.bin", false), ("owner.bin", true)] {
        let mut served = descriptors.clone();
        served
            .file
            .retain(|file| (file.name() == OWNER) == is_owners);
        fs::write(out.join(name), served.encode_to_vec())?;
    }
    tonic_prost_build::configure()
        .build_transport(false)
        .skip_debug([
            ".blindfix.v1.Message",
            ".blindfix.v1.Estimate",
            ".blindfix.v1.PutRequest",
            ".blindfix.v1.Reading",
            ".blindfix.v1.OwnEstimate",
            ".blindfix.v1.OwnResidual",
        ])
        .compile_fds(descriptors)?;
    tonic_prost_build::configure()
        .build_transport(false)
        .codec_path("crate::hub::CountingCodec")
        .skip_debug(["."])
        .compile_fds(protox::compile(["blindfix/v1/hub.proto"], ["proto"])?)?;
    Ok(())
}
