//! Hub graphs, and telling the two kinds apart.

use blindfix_formats::{AnyGraph, Fingerprint, Graph, HubGraph, Seconds};

fn text() -> String {
    let [hub, a, b] = [b"h", b"a", b"b"].map(|name| Fingerprint::of(name));
    format!(
        "version = 2\nnetwork = \"{}\"\naxes = 2\nunit = \"m\"\ntolerance = 0.001\nbound = 100.0\n\
         period = 0.1\nlag = 0.03\n\n[hub]\naddress = \"hub.example:7400\"\nfingerprint = \"{hub}\"\n\n\
         [[agents]]\nname = \"a\"\nfingerprint = \"{a}\"\n\n[[agents]]\nname = \"b\"\nfingerprint = \"{b}\"\n",
        "0f".repeat(16)
    )
}

#[test]
fn a_hub_graph_reads_back_with_exact_times() {
    let graph = HubGraph::from_toml(&text()).unwrap();
    let times = [graph.period, graph.lag].map(|span| span.map(Seconds::nanoseconds));
    assert_eq!(times, [Some(100_000_000), Some(30_000_000)]);
    assert_eq!(graph.to_toml().unwrap(), text());
    let whole = HubGraph::from_toml(&text().replace("period = 0.1", "period = 2")).unwrap();
    assert_eq!(whole.period.unwrap().nanoseconds(), 2_000_000_000);
}

#[test]
fn each_fault_is_named() {
    let [hub, a, b] = [b"h", b"a", b"b"].map(|name| Fingerprint::of(name).to_string());
    for (old, new, cause) in [
        ("period = 0.1\n", "", "without a period"),
        ("period = 0.1", "period = 0", "above 0 s"),
        ("lag = 0.03", "lag = -1", "\"lag\" is wrong"),
        ("tolerance = 0.001", "tolerance = nan", "positive number"),
        ("network = \"0f", "network = \"", "32 hexadecimal digits"),
        ("hub.example", "0.0.0.0", "cannot be called"),
        ("name = \"b\"", "name = \"a\"", "listed twice"),
        (&b, &a, "the same fingerprint"),
        (&b, &hub, "the hub's fingerprint"),
        ("axes = 2", "axes = 2\nleader = \"a\"", "unknown key"),
    ] {
        let error = HubGraph::from_toml(&text().replace(old, new)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn what_needs_a_mesh_graph_says_that_this_is_a_hub_graph() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text()).unwrap();
    assert!(matches!(AnyGraph::read(file.path()), Ok(AnyGraph::Hub(_))));
    let error = Graph::read(file.path()).unwrap_err().to_string();
    assert!(error.contains("this is a hub graph"), "{error}");
}
