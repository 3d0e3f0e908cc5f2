//! Writing tables that read back exactly.

use super::cells::DELIMITERS;

pub fn readings_header(axes: usize) -> &'static str {
    ["from,to,value", "from,to,dx,dy", "from,to,dx,dy,dz"][axes - 1]
}

pub fn anchors_header(axes: usize) -> &'static str {
    ["agent,value", "agent,x,y", "agent,x,y,z"][axes - 1]
}

/// One row, with its line end. `{:?}` gives the shortest digits that read back as the same number.
pub fn line(names: &[&str], numbers: &[f64]) -> String {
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
