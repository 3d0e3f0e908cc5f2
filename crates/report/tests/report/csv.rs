use crate::runs::{all_revealed, estimate, ring};

#[test]
fn only_revealed_agents_have_rows_at_full_precision() {
    let mut summary = ring(&["a", "b", "c"], &[], 3);
    assert_eq!(summary.csv(), "agent,x,y,z,std_dev,precision\n");
    summary.outcome.estimates[1] = estimate(&[0.1 + 0.2, -2.0, 1e-300], None);
    assert_eq!(
        summary.csv(),
        "agent,x,y,z,std_dev,precision\nb,0.30000000000000004,-2.0,1e-300,0.5,\n"
    );
}

#[test]
fn names_come_back_and_none_is_a_formula() {
    let names = [
        "=1+1",
        "+x",
        "@x",
        "-x",
        "＝2",
        "'x",
        "a,b",
        "say \"hi\"",
        "=\"a\",b",
        "a;=1",
        "007",
    ];
    let text = all_revealed(&names).csv();
    let rows: Vec<_> = csv::Reader::from_reader(text.as_bytes())
        .records()
        .map(Result::unwrap)
        .collect();
    assert_eq!(rows.len(), names.len());
    for (row, name) in rows.iter().zip(names) {
        assert!(!row[0].starts_with(['=', '+', '-', '@', '＝']), "{name}");
        assert_eq!(row[0].strip_prefix('\'').unwrap_or(&row[0]), name);
        assert_eq!(&row[1], "-1.5");
    }
    assert!(text.contains("\n\"a;=1\","));
}
