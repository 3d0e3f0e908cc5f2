//! Writing tables that read back exactly.

use blindfix_network::{Measurements, Network, Row, Vector};

use crate::Site;
use crate::table::DELIMITERS;

/// An edge file that reads back as this network, bit for bit and in the same order.
pub fn edges_csv(network: &Network) -> String {
    let topology = network.topology();
    let axes = topology.axes();
    let has_matrices = topology
        .edges()
        .iter()
        .any(|edge| edge.covariance.sigma().is_none());
    let accuracy = if has_matrices {
        covariance_header(axes)
    } else {
        "sigma"
    };
    let mut text = format!("{},{accuracy}\n", readings_header(axes));
    for (index, edge) in topology.edges().iter().enumerate() {
        let accuracy = if has_matrices {
            edge.covariance.upper(axes)
        } else {
            vec![edge.sigma()]
        };
        let numbers = [network.reading(index).as_slice(), &accuracy].concat();
        text += &line(
            &[topology.name(edge.from), topology.name(edge.to)],
            &numbers,
        );
    }
    text
}

/// A log of these epochs, numbered from 1. Each row's sigma is that of its worst axis.
pub fn log_csv(epochs: impl Iterator<Item = Vec<Row>>, axes: usize) -> String {
    let mut text = format!("epoch,{},sigma\n", readings_header(axes));
    for (epoch, rows) in (1_u64..).zip(epochs) {
        for row in rows {
            let numbers = [&row.value[..], &[row.covariance.std_dev(axes)]].concat();
            text += &line(&[&epoch.to_string(), &row.from, &row.to], &numbers);
        }
    }
    text
}

/// A file of an agent's readings that reads back bit for bit.
pub fn readings_csv(own: &Measurements, agent: &str) -> String {
    let first = own.readings.values().chain(&own.anchor).next();
    let mut text = format!("{}\n", readings_header(first.map_or(1, Vector::axes)));
    for (neighbour, reading) in &own.readings {
        text += &line(&[agent, neighbour], reading.as_slice());
    }
    text
}

/// A file of an agent's anchor value, if it has one, that reads back bit for bit.
pub fn anchor_csv(own: &Measurements, agent: &str) -> Option<String> {
    let value = own.anchor?;
    let header = anchors_header(value.axes());
    let numbers = value.as_slice().iter().zip(own.empty_axes);
    let cells = numbers.map(|(number, is_empty)| {
        if is_empty {
            ",".to_owned()
        } else {
            format!(",{number:?}")
        }
    });
    Some(format!(
        "{header}\n{}{}\n",
        cell(agent),
        cells.collect::<String>()
    ))
}

/// A roster of one agent. Several can be joined into one file, headers and all.
pub fn roster_csv(agent: &str, site: &Site, anchor: &str, sigma: Option<f64>) -> String {
    let texts = [
        agent,
        site.address.as_str(),
        &site.fingerprint.to_string(),
        anchor,
    ]
    .map(cell);
    let sigma = sigma.map(|sigma| format!("{sigma:?}")).unwrap_or_default();
    format!(
        "agent,address,fingerprint,anchor,sigma\n{},{sigma}\n",
        texts.join(",")
    )
}

fn readings_header(axes: usize) -> &'static str {
    ["from,to,value", "from,to,dx,dy", "from,to,dx,dy,dz"][axes - 1]
}

fn covariance_header(axes: usize) -> &'static str {
    ["czz", "cxx,cxy,cyy", "cxx,cxy,cxz,cyy,cyz,czz"][axes - 1]
}

fn anchors_header(axes: usize) -> &'static str {
    ["agent,value", "agent,x,y", "agent,x,y,z"][axes - 1]
}

/// One row, with its line end. `{:?}` gives the shortest digits that read back as the same number.
fn line(names: &[&str], numbers: &[f64]) -> String {
    let names = names.iter().map(|name| cell(name));
    let cells: Vec<String> = names
        .chain(numbers.iter().map(|number| format!("{number:?}")))
        .collect();
    cells.join(",") + "\n"
}

fn cell(name: &str) -> String {
    if name.starts_with('#') || name.contains('"') || name.contains(DELIMITERS) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name.to_owned()
    }
}
