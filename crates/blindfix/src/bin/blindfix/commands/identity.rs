use std::path::PathBuf;

use blindfix::Error;
use blindfix_formats::{Address, Site, card_csv, roster_csv};
use blindfix_network::{check_name, normal_name};
use blindfix_setup::{Existing, make_identity};
use blindfix_wire::Identity;
use clap::{ArgGroup, Args};

use crate::arguments::Overwrite;
use crate::output::note;
use crate::shared::print;

/// Make an agent's or a launcher's identity, and print the fingerprint that others pin
#[derive(Args)]
#[command(after_help = "\
If the folder already holds an identity, it is kept and its fingerprint is printed.

Examples:
  blindfix identity scout
  blindfix identity scout --card > scout.card
  blindfix identity scout --address scout.example:7400 > scout.card")]
#[command(group = ArgGroup::new("row").multiple(true))]
pub struct Arguments {
    /// The folder for the private key and the certificate
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Print the agent's row for the operator's list of agents. A hub graph needs no address in it
    #[arg(long, group = "row")]
    card: bool,
    /// Print that row with this address, for a mesh graph
    #[arg(long, value_name = "HOST:PORT", group = "row")]
    address: Option<Address>,
    /// The agent's name in that row [default: the folder's]
    #[arg(long, value_name = "NAME", requires = "row")]
    name: Option<String>,
    /// Whether the agent is an anchor: yes, no, or the axes that it gives, such as xy or z [default: no]
    #[arg(long, value_name = "yes|no|AXES", requires = "row", value_parser = anchor)]
    anchor: Option<String>,
    /// The standard deviation of the anchor's value [default: it is fixed]
    #[arg(long, value_name = "S", requires = "anchor")]
    anchor_sigma: Option<f64>,
    #[command(flatten)]
    overwrite: Overwrite,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let (folder, existing) = (&arguments.folder, arguments.overwrite.existing());
    if arguments.anchor.is_some() && arguments.address.is_none() {
        return Err(Error::Input(
            "--anchor means nothing on a hub graph, where any agent that gives a value of its own is an anchor; for a mesh graph, give --address too".into(),
        ));
    }
    let has_row = arguments.card || arguments.address.is_some();
    let name = has_row.then(|| name(arguments)).transpose()?;
    let fingerprint = match Identity::read(folder) {
        Ok(identity) if existing == Existing::Refuse => {
            note(format_args!(
                "keeping the identity in {folder:?}; --force replaces it"
            ));
            identity.fingerprint()
        }
        _ => make_identity(folder, existing)?,
    };
    let (name, address) = match (name, arguments.address.clone()) {
        (None, _) => return print(&fingerprint.to_string()),
        (Some(name), None) => return print(&card_csv(&name, fingerprint)),
        (Some(name), Some(address)) => (name, address),
    };
    let anchor = arguments.anchor.as_deref().unwrap_or("no");
    print(&roster_csv(
        &name,
        &Site {
            address,
            fingerprint,
        },
        anchor,
        arguments.anchor_sigma,
    ))
}

fn name(arguments: &Arguments) -> Result<String, Error> {
    let of_folder = arguments.folder.file_name().and_then(|name| name.to_str());
    let name = normal_name(arguments.name.as_deref().or(of_folder).unwrap_or_default());
    check_name(&name).map_err(|error| Error::Input(format!("{error}; --name gives another")))?;
    Ok(name)
}

/// The row is public, so it must not take the anchor's value by mistake.
fn anchor(text: &str) -> Result<String, &'static str> {
    match text {
        "yes" | "no" | "z" | "xy" | "xz" | "yz" | "xyz" => Ok(text.to_owned()),
        "x" | "y" => Ok(format!("{text} only")),
        _ => Err(
            "expected yes, no, or axes such as xy; an anchor's value stays in the agent's own file",
        ),
    }
}
