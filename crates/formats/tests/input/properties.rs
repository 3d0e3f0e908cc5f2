use blindfix_formats::{
    Log, OwnFiles, ReadOptions, Roster, anchor_csv, edges_csv, read_toml, readings_csv,
};
use blindfix_network::{Covariance, Network, Row, check_name, normal_name};
use proptest::collection::{btree_set, vec};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::{file, own, read, read_paths, utf16};

fn name() -> impl Strategy<Value = String> {
    let awkward = [
        "#1", "# 1", "=1+1", "a;b", "a\"b", "\"", "../x", "from", "to", "1,5", "```", "A", "a",
    ];
    let any = prop_oneof![
        select(awkward.to_vec()).prop_map(String::from),
        "[ -~]{1,6}",
        "\\PC{1,6}"
    ];
    any.prop_map(|name| normal_name(&name))
        .prop_filter("valid", |name| check_name(name).is_ok())
}

fn value() -> impl Strategy<Value = f64> {
    let any = proptest::num::f64::ANY.prop_filter("in range", |value| value.abs() < 1e99);
    prop_oneof![
        any,
        (-99_999..99_999).prop_map(|thousandths| f64::from(thousandths) / 1000.0)
    ]
}

/// A random tree with any names and numbers, and perhaps an anchor.
fn network() -> impl Strategy<Value = Network> {
    let edge = (any::<Index>(), any::<bool>(), vec(value(), 3), 1e-6..1e6);
    let anchor = proptest::option::of(vec(value(), 3));
    (btree_set(name(), 2..6), vec(edge, 5), anchor, 1..=3_usize).prop_map(
        |(names, edges, anchor, axes)| {
            let names: Vec<String> = names.into_iter().collect();
            let rows = (1..names.len())
                .zip(edges)
                .map(|(agent, (parent, flip, value, sigma))| {
                    let (near, far) = (names[parent.index(agent)].clone(), names[agent].clone());
                    let (from, to) = if flip { (far, near) } else { (near, far) };
                    Row {
                        from,
                        to,
                        value: value[..axes].to_vec(),
                        covariance: Covariance::of_sigma(sigma),
                    }
                });
            let anchor = anchor.map(|value| (names[0].clone(), value[..axes].to_vec()));
            Network::from_rows(&rows.collect::<Vec<_>>(), anchor.as_slice())
                .unwrap()
                .0
        },
    )
}

/// Bytes that get past the header often enough to reach the rest of the reader.
fn wreckage() -> impl Strategy<Value = Vec<u8>> {
    let headers = [
        "",
        "from,to,value\n",
        "from;to;dx;dy;sigma;x\n",
        "agent,value\n",
        "agent,x,y,cxx,cxy,cyy,fixed\n",
        "epoch,from,to,value,use\n",
        "agent,address,fingerprint\n",
        "version = 1\n",
    ];
    let pieces = [
        "A", "B", "é", ",", ",", ";", "\t", "\n", "\r", "\"", "#", " ", "1", "234", ".", "−", "e",
        "=", "[", "]", "A,B,1\n",
    ];
    let piece =
        prop_oneof![30 => select(pieces.to_vec()).prop_map(Vec::from), 1 => vec(any::<u8>(), 1..4)];
    let structured = (select(headers.to_vec()), vec(piece, 0..30))
        .prop_map(|(header, pieces)| [header.as_bytes(), &pieces.concat()].concat());
    prop_oneof![4 => structured, 1 => vec(any::<u8>(), 0..100)]
}

proptest! {
    #[test]
    fn any_bytes_give_a_result_or_one_printable_line(bytes in wreckage()) {
        let file = file(bytes);
        let (path, options) = (file.path(), ReadOptions::default());
        let errors = [
            read_paths(path, None).err(),
            read_paths(crate::file("from,to,value\nA,B,1").path(), Some(path)).err(),
            own(path, None, &options).err(),
            Log::read(path, None, &options).err(),
            Roster::read(path, path, None, &options).err(),
            read_toml::<toml::Table>(path, 1).err(),
        ];
        for error in errors.into_iter().flatten().map(|error| error.to_string()) {
            prop_assert!(error.starts_with(path.to_str().unwrap()), "{error}");
            prop_assert!(!error.contains(char::is_control), "{error}");
        }
    }

    #[test]
    fn a_network_reads_back_as_written(network in network()) {
        let topology = network.topology();
        let anchored = (0..topology.agents()).find(|&agent| topology.is_anchor(agent)).unwrap_or(0);
        let name = topology.name(anchored);
        let anchors = anchor_csv(&network.measurements(anchored), name).map(file);
        let anchors = anchors.as_ref().map(|file| file.path());
        let (again, _) = read_paths(file(edges_csv(&network)).path(), anchors)?;
        prop_assert_eq!(edges_csv(&again), edges_csv(&network));
        prop_assert_eq!(again, network);
    }

    #[test]
    fn measurements_read_back_as_written(network in network(), agent: Index) {
        let agent = agent.index(network.topology().agents());
        let (name, own) = (network.topology().name(agent), network.measurements(agent));
        let anchor = anchor_csv(&own, name).map(file);
        let anchor = anchor.as_ref().map(|file| file.path());
        let neighbours: Vec<&str> = own.readings.keys().map(String::as_str).collect();
        let (readings, options) = (file(readings_csv(&own, name)), &ReadOptions::default());
        let files = OwnFiles { agent: name, neighbours: &neighbours, readings: Some(readings.path()), anchor, options };
        let (again, _) = files.read()?;
        prop_assert_eq!(readings_csv(&again, name), readings_csv(&own, name));
        prop_assert_eq!(again, own);
    }

    #[test]
    fn dialects_agree(
        network in network(),
        delimiter in select(vec![",", ";", "\t", "|", ", "]),
        line_end in select(vec!["\n", "\r\n", "\r", "\n\n"]),
        order in Just(vec![0, 1, 2, 3, 4]).prop_shuffle(),
        decimal_comma: bool,
        wide: bool,
    ) {
        let topology = network.topology();
        let quoted = |text: &str| format!("\"{}\"", text.replace('"', "\"\""));
        let number = |number: f64| quoted(&format!("{number:e}").replace('.', if decimal_comma { "," } else { "." }));
        let mut rows = vec![["FROM", "To", "value", "Sigma", "notes"].map(String::from)];
        let mut expected = Vec::new();
        for (index, edge) in topology.edges().iter().enumerate() {
            let (from, to) = (topology.name(edge.from), topology.name(edge.to));
            let value = network.reading(index).as_slice()[0];
            rows.push([quoted(from), quoted(to), number(value), number(edge.sigma()), "fine".into()]);
            expected.push(Row { from: from.into(), to: to.into(), value: vec![value], covariance: edge.covariance });
        }
        let line = |row: &[String; 5]| order.iter().map(|&column| &*row[column]).collect::<Vec<_>>().join(delimiter);
        let text = rows.iter().map(line).collect::<Vec<_>>().join(line_end);
        let bytes = if wide { utf16(&text, u16::to_le_bytes) } else { text.into_bytes() };
        prop_assert_eq!(read(bytes)?.0, Network::from_rows(&expected, &[])?.0);
    }
}
