use blindfix_network::Vector;
use blindfix_protocol::Reveal;
use blindfix_report::Setting;
use unicode_width::UnicodeWidthStr;

use crate::runs::{all_revealed, estimate, paper, ring, sealed, under};

fn words(table: &str, line: usize) -> Vec<&str> {
    table
        .lines()
        .nth(line)
        .unwrap()
        .split_whitespace()
        .collect()
}

#[test]
fn sealed_shows_the_digits_of_each_precision() {
    let mut summary = ring(&["a", "b", "c"], &[], 1);
    summary.outcome.estimates = vec![
        estimate(&[1.23456789], Some(1e-6)),
        estimate(&[-1e-9], Some(1e-6)),
        estimate(&[4e12 + 0.125], Some(0.004)),
    ];
    let table = summary.table();
    assert_eq!(
        words(&table, 1),
        ["a", "leader", "1.234568", "0.500", "1.0e-6"]
    );
    assert_eq!(words(&table, 2)[1], "0.000000");
    assert_eq!(words(&table, 3)[1], "4000000000000.12");
    assert!(table.contains("except where the precision shown is coarser"));
}

#[test]
fn paper_shows_nine_decimals_and_no_guarantee() {
    let table = under(&paper(), all_revealed(&["a", "b", "c"])).table();
    assert_eq!(words(&table, 1)[2], "-1.500000000");
    assert!(table.contains("guarantees no distance from the optimum"));
    assert!(table.contains("soft reset") && !table.contains("inf"));
}

#[test]
fn the_difference_is_the_largest_over_the_axes() {
    let mut summary = under(&sealed(0.1, Reveal::Leader), ring(&["a", "b", "c"], &[], 2));
    summary.optimum = Some(vec![Vector::new(&[1.01, 1.97]).unwrap(); 3]);
    summary.outcome.estimates[0] = estimate(&[1.0, 2.0], Some(0.1));
    let expected = ["a", "leader", "1.0", "2.0", "0.500", "1.0", "2.0", "3.0e-2"];
    assert_eq!(words(&summary.table(), 1), expected);
}

#[test]
fn wide_and_combining_names_line_up() {
    let table = all_revealed(&["東京駅前", "q\u{301}", "plain"]).table();
    let widths: Vec<_> = table.lines().take(4).map(UnicodeWidthStr::width).collect();
    assert_eq!(widths, [widths[0]; 4]);
}

#[test]
fn agents_without_a_result_are_named_without_a_number() {
    let mut summary = ring(&["a", "keeper", "silent"], &[], 1);
    summary.outcome.kept = vec![1];
    summary.outcome.left_out = vec![blindfix_protocol::LeftOut {
        agent: "lost\u{1b}[2J".into(),
        why: "it was shut down".into(),
    }];
    let table = summary.table();
    assert!(table.starts_with("No estimate was delivered"));
    assert!(table.contains("Kept       keeper ") && !table.contains("silent"));
    assert!(table.contains(r"Left out   lost\u{1b}[2J") && !table.contains('\u{1b}'));
}

#[test]
fn a_plain_simulation_claims_no_key_and_no_bytes() {
    let mut summary = all_revealed(&["a", "b", "c"]);
    (summary.setting, summary.outcome.bytes) = (Setting::SimulatedPlain, 0);
    let table = summary.table();
    assert!(table.contains("nothing was encrypted"));
    assert!(!table.contains("2048") && !table.contains("TLS"));
}
