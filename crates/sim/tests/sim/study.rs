//! A small study has the shape and the outcome of the full one.

#[test]
fn sealed_is_accurate_in_every_case_and_the_checks_hold() {
    let study = blindfix_sim::study(4, 1, || ()).unwrap();
    let csv = study.csv();
    let rows: Vec<Vec<&str>> = csv
        .lines()
        .skip(1)
        .map(|line| line.split(',').collect())
        .collect();
    assert_eq!(rows.len(), 4 * 7);
    for row in rows {
        let (protocol, arithmetic, worst_error) = (row[4], row[6], row[9].parse::<f64>().unwrap());
        assert_eq!(worst_error <= 1e-6, protocol == "sealed", "{row:?}");
        assert_eq!(
            row[10..] == ["false", "true"],
            arithmetic.starts_with("s = "),
            "{row:?}"
        );
    }
    assert_eq!(study.table().lines().count(), 2 + 7);

    let table = study.noise_table();
    let times_optimum = |line: &str| line.split('|').nth(3).unwrap().trim().parse().unwrap();
    let leaders: Vec<f64> = table.lines().skip(2).map(times_optimum).collect();
    assert_eq!(leaders[..2], [1.0, 1.0]);
    assert!(1.0 < leaders[2] && leaders[2] < leaders[3]);
}
