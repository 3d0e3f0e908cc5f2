use std::path::PathBuf;

use blindfix::Error;
use blindfix_setup::{Existing, make_identity};
use blindfix_wire::Identity;
use clap::Args;

use crate::arguments::Overwrite;
use crate::output::note;
use crate::shared::print;

/// Make an agent's or a launcher's identity, and print the fingerprint that others pin
#[derive(Args)]
#[command(after_help = "\
If the folder already holds an identity, it is kept and its fingerprint is printed.

Example:
  blindfix identity scout")]
pub struct Arguments {
    /// The folder for the private key and the certificate
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    overwrite: Overwrite,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let (folder, existing) = (&arguments.folder, arguments.overwrite.existing());
    let fingerprint = match Identity::read(folder) {
        Ok(identity) if existing == Existing::Refuse => {
            note(format_args!(
                "keeping the identity in {folder:?}; --force replaces it"
            ));
            identity.fingerprint()
        }
        _ => make_identity(folder, existing)?,
    };
    print(&fingerprint.to_string())
}
