//! Writing tables that read back exactly.

use blindfix_network::{
    AnchorAccuracy, Covariance, Edge, Measurements, Network, Problem, Row, Vector,
};

use crate::table::DELIMITERS;
use crate::{Fingerprint, OwnReading, Site};

/// An edge file that reads back as this network, bit for bit and in the same order.
pub fn edges_csv(network: &Network) -> String {
    let topology = network.topology();
    let row = |(index, edge): (usize, &Edge)| {
        let names = [topology.name(edge.from), topology.name(edge.to)];
        (names, network.reading(index), edge.covariance)
    };
    let rows: Vec<_> = topology.edges().iter().enumerate().map(row).collect();
    with_accuracies(&rows, topology.axes())
}

fn with_accuracies(rows: &[([&str; 2], Vector, Covariance)], axes: usize) -> String {
    let has_matrices = rows
        .iter()
        .any(|(.., covariance)| covariance.sigma().is_none());
    let accuracy = if has_matrices {
        covariance_header(axes)
    } else {
        "sigma"
    };
    let mut text = format!("{},{accuracy}\n", readings_header(axes));
    for (names, value, covariance) in rows {
        let accuracy = match covariance.sigma() {
            Some(sigma) if !has_matrices => vec![sigma],
            _ => covariance.upper(axes),
        };
        text += &line(names, &[value.as_slice(), &accuracy].concat());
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
    let given = own.empty_axes.map(|is_empty| !is_empty);
    let accuracy = AnchorAccuracy::new(&given[..value.axes()], Covariance::ZERO).ok()?;
    Some(own_anchor_csv(agent, &value, &accuracy))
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

/// The same for a hub graph.
pub fn card_csv(agent: &str, fingerprint: Fingerprint) -> String {
    format!("agent,fingerprint\n{},{fingerprint}\n", cell(agent))
}

/// A file of an agent's readings with their accuracies, and without their times. One that has no
/// accuracy gets a sigma of 1.
pub fn own_readings_csv(agent: &str, readings: &[OwnReading], axes: usize) -> String {
    let accuracy = |reading: &OwnReading| reading.covariance.unwrap_or(Covariance::of_sigma(1.0));
    let rows = readings
        .iter()
        .map(|row| ([agent, &row.neighbour], row.value, accuracy(row)));
    with_accuracies(&rows.collect::<Vec<_>>(), axes)
}

/// A file of an agent's anchor value with its accuracy.
pub fn own_anchor_csv(agent: &str, value: &Vector, accuracy: &AnchorAccuracy) -> String {
    anchors_with_accuracies(&[(agent, *value, *accuracy)], value.axes())
}

/// An area's file of readings, and its file of anchors if it has any. Both read back bit for bit.
pub fn area_csv(problem: &Problem) -> (String, Option<String>) {
    let (design, axes) = (problem.design(), problem.design().axes());
    let name = |point: usize| design.names()[point].as_str();
    let readings = design.edges().iter().zip(problem.readings());
    let readings =
        readings.map(|(edge, value)| ([name(edge.from), name(edge.to)], value, edge.covariance));
    let anchors = design
        .anchors()
        .filter_map(|(point, &own)| Some((name(point), problem.anchor(point)?, own)));
    let anchors = Some(Vec::from_iter(anchors)).filter(|anchors| !anchors.is_empty());
    (
        with_accuracies(&Vec::from_iter(readings), axes),
        anchors.map(|all| anchors_with_accuracies(&all, axes)),
    )
}

fn anchors_with_accuracies(rows: &[(&str, Vector, AnchorAccuracy)], axes: usize) -> String {
    let has_matrices = rows
        .iter()
        .any(|(.., own)| own.covariance().sigma().is_none());
    let has_sigmas = !has_matrices && rows.iter().any(|(.., own)| own.is_uncertain());
    let accuracy =
        (has_matrices.then(|| covariance_header(axes))).or(has_sigmas.then_some("sigma"));
    let mut text =
        Vec::from_iter([anchors_header(axes)].into_iter().chain(accuracy)).join(",") + "\n";
    for (name, value, own) in rows {
        let given = |(axis, number): (usize, &f64)| own.gives(axis).then_some(*number);
        let mut numbers: Vec<Option<f64>> =
            value.as_slice().iter().enumerate().map(given).collect();
        let pairs = (0..axes)
            .flat_map(|a| (a..axes).map(move |b| (a, b)))
            .filter(|_| has_matrices);
        numbers
            .extend(pairs.map(|(a, b)| {
                (own.gives(a) && own.gives(b)).then(|| own.covariance().entry(a, b))
            }));
        numbers.extend(has_sigmas.then(|| own.covariance().sigma()));
        let number =
            |number: Option<f64>| number.map_or(",".to_owned(), |number| format!(",{number:?}"));
        text += &format!(
            "{}{}\n",
            cell(name),
            String::from_iter(numbers.into_iter().map(number))
        );
    }
    text
}

pub(crate) fn readings_header(axes: usize) -> &'static str {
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
