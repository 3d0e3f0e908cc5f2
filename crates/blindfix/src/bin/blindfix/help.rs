//! The list of commands, by who runs each.

use clap::Command;

const GROUPS: [(&str, &[&str]); 4] = [
    (
        "For one who holds every reading",
        &["adjust", "run", "simulate", "plan", "init"],
    ),
    (
        "For each owner",
        &["identity", "join", "accept", "check", "report"],
    ),
    ("For the operator", &["graph", "launch", "track", "status"]),
    ("Tools", &["generate", "study", "completions"]),
];

pub fn grouped(program: Command) -> Command {
    let styles = program.get_styles();
    let (header, literal) = (styles.get_header(), styles.get_literal());
    let mut template = "{about-with-newline}\n{usage-heading} {usage}\n\n".to_owned();
    for (heading, names) in GROUPS {
        template += &format!("{header}{heading}:{header:#}\n");
        for command in names
            .iter()
            .filter_map(|name| program.find_subcommand(name))
        {
            let about = command
                .get_about()
                .map(ToString::to_string)
                .unwrap_or_default();
            template += &format!("  {literal}{:13}{literal:#}{about}\n", command.get_name());
        }
        template += "\n";
    }
    template += &format!("{header}Options:{header:#}\n{{options}}{{after-help}}");
    program.help_template(template)
}
