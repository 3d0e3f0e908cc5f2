//! The report and the live view. The tests named `in_a_browser` need Chromium: `make test-browser`.

mod browser;
mod live;
mod report;

/// Names that would run a script, or break a page or a metric, if they were not kept as text.
const HOSTILE: [&str; 4] = [
    "</script><script>window.hacked=1</script>",
    "<img src=x onerror=window.hacked=1>",
    "a\"} 1 \\ '&amp;",
    "__proto__",
];

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Rows of `from,to,dx,dy,sigma` between all corners of a square of 10, which bear those names.
fn hostile_rows() -> Vec<String> {
    let corner = |at: usize| [at / 2, at % 2].map(|side| 10.0 * side as f64);
    let pairs = (0..4).flat_map(|to| (0..to).map(move |from| (from, to)));
    let row = |(from, to): (usize, usize)| {
        let [dx, dy] = [0, 1].map(|axis| corner(to)[axis] - corner(from)[axis]);
        format!(
            "{},{},{dx},{dy},0.01\n",
            quoted(HOSTILE[from]),
            quoted(HOSTILE[to])
        )
    };
    pairs.map(row).collect()
}
