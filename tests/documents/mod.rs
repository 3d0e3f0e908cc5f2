//! The commands and samples in the documents and in the help work as written.

mod guide;
mod links;
mod rust;

use std::fs;

use blindfix_daemon::Config;
use blindfix_formats::{Graph, HubGraph};
use serde_json::Value;

use crate::support::*;

const COMMANDS: [&str; 17] = [
    "init",
    "run",
    "simulate",
    "adjust",
    "plan",
    "generate",
    "study",
    "identity",
    "graph",
    "join",
    "accept",
    "check",
    "launch",
    "track",
    "status",
    "report",
    "completions",
];

/// Every page of the manual, by its path in the repository.
fn documents() -> Vec<String> {
    let names = fs::read_dir(repository().join("docs")).unwrap();
    let paths = names.map(|entry| format!("docs/{}", entry.unwrap().file_name().display()));
    paths
        .filter(|path| path.ends_with(".md"))
        .chain(["README.md", "SECURITY.md", "examples/README.md"].map(String::from))
        .collect()
}

fn read(document: &str) -> String {
    fs::read_to_string(repository().join(document)).unwrap()
}

/// Prose and code blocks in turn, each block with its language.
fn sections(text: &str) -> impl Iterator<Item = (Option<&str>, &str)> {
    let parts = text.split("```").enumerate();
    parts.map(|(index, part)| match part.split_once('\n') {
        Some((language, code)) if index % 2 == 1 => (Some(language), code),
        _ => (None, part),
    })
}

/// The contents of a document's code blocks in one language.
pub fn blocks(document: &str, language: &str) -> Vec<String> {
    sections(&read(document))
        .filter(|&(found, _)| found == Some(language))
        .map(|(_, code)| code.to_owned())
        .collect()
}

fn beside_the_examples() -> Scratch {
    let scratch = Scratch::new();
    std::os::unix::fs::symlink(repository().join("examples"), scratch.path("examples")).unwrap();
    scratch
}

/// Runs each line of `text` that is a whole command needing no running daemons, and counts them.
fn run_commands(scratch: &Scratch, text: &str) -> usize {
    let stands_alone = |line: &&str| {
        line.starts_with("printf ")
            || line.starts_with("blindfix track examples/")
            || COMMANDS[..8]
                .iter()
                .any(|command| line.starts_with(&format!("blindfix {command} ")))
    };
    let lines = text.lines().map(str::trim).filter(stands_alone);
    // Those for one of several machines are run by the tests of hosts.
    let lines = lines.filter(|line| !line.contains("$NAME"));
    lines
        .inspect(|line| drop(scratch.shell(line).succeeds()))
        .count()
}

#[test]
fn the_commands_in_the_documents_succeed() {
    for document in [
        "README.md",
        "examples/README.md",
        "docs/adjust.md",
        "docs/areas.md",
        "docs/protocol.md",
        "docs/tracking.md",
        "docs/performance.md",
    ] {
        assert!(
            run_commands(&beside_the_examples(), &blocks(document, "sh").concat()) > 0,
            "{document}"
        );
    }
}

#[test]
fn the_readme_shows_what_the_demo_prints() {
    let shown = blocks("README.md", "text").remove(0);
    let printed = beside_the_examples()
        .blindfix("run examples/swarm/edges.csv")
        .succeeds()
        .stdout;
    for line in shown
        .lines()
        .filter(|line| !line.starts_with("Time") && !line.starts_with("Traffic"))
    {
        // The last column is the distance from the optimum, whose last digit depends on the pads.
        assert!(
            printed.contains(line.rsplit_once(' ').map_or(line, |(start, _)| start)),
            "{line}\n{printed}"
        );
    }
}

/// The flags are a promise. After adding one, run this test with `UPDATE_HELP=1`.
#[test]
fn the_help_is_as_recorded_and_its_examples_succeed() {
    let scratch = beside_the_examples();
    let programs = COMMANDS.map(|command| format!("blindfix {command}"));
    let page = |program: &str| {
        format!(
            "$ {program} -h\n{}\n",
            scratch.shell(&format!("{program} -h")).succeeds().stdout
        )
    };
    let help: String = programs
        .iter()
        .map(String::as_str)
        .chain(["blindfix", "blindfix-agent"])
        .map(page)
        .collect();
    let recorded = repository().join("tests/help.txt");
    if std::env::var_os("UPDATE_HELP").is_some() {
        fs::write(&recorded, &help).unwrap();
    }
    assert!(
        help == fs::read_to_string(recorded).unwrap(),
        "the help has changed:\n{help}"
    );
    assert!(run_commands(&scratch, &help) >= 7);
}

#[test]
fn the_completions_load() {
    let ended = Scratch::new().shell("source <(blindfix completions bash); complete -p blindfix");
    assert!(ended.succeeds().stdout.contains("_blindfix"));
}

#[test]
fn the_sample_files_parse() {
    let scratch = Scratch::new();
    let [agent, graph, hub_graph] = blocks("docs/files.md", "toml").try_into().unwrap();
    HubGraph::from_toml(&hub_graph).unwrap();
    scratch.write("agent.toml", agent);
    scratch.write("graph.toml", graph);
    let (config, graph) = (
        Config::read(&scratch.path("agent.toml")).unwrap(),
        Graph::read(&scratch.path("graph.toml")).unwrap(),
    );
    assert_eq!(config.launcher, graph.launcher);
}

#[test]
fn the_sample_result_has_the_fields_of_a_real_one() {
    let deployment = Deployment::written("a");
    deployment.configure("a", "launcher = true", "file = \"result.json\"");
    let deployment = deployment.started();
    deployment.launch("").succeeds();
    let fields = |text: &str| {
        serde_json::from_str::<Value>(text)
            .unwrap()
            .as_object()
            .unwrap()
            .keys()
            .cloned()
            .collect::<Vec<_>>()
    };
    assert_eq!(
        fields(&blocks("docs/files.md", "json")[0]),
        fields(&deployment.read("agents/a/result.json"))
    );
}
