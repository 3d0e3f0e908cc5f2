//! The report, as it would go to a client.

use super::browser::Browser;
use super::{HOSTILE, hostile_rows};
use crate::support::*;

/// Without tags, and with one space between the elements.
fn text(page: &str) -> String {
    let body = page.split_once("<body>").unwrap().1;
    let body = body
        .split("<script")
        .map(|part| part.split_once("</script>").map_or(part, |(_, rest)| rest));
    let body = String::from_iter(body);
    let pieces = body
        .split('<')
        .map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text));
    Vec::from_iter(pieces.flat_map(str::split_whitespace)).join(" ")
}

#[test]
fn it_names_its_unit_date_title_and_files_and_keeps_the_protocol_to_its_end() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("private")).unwrap();
    scratch.write(
        "private/lines.csv",
        "from,to,dx (mm),dy (mm),sigma (mm)\nA,B,1000,0,10\nB,C,0,2000,10\nA,C,1030,2000,10\n",
    );
    scratch.write("private/control.csv", "agent,x (m),y (m)\nA,100,200\n");
    for command in [
        "adjust",
        "simulate --plain --reveal all",
        "run --protocol direct --reveal all",
        "run --protocol hub --reveal all",
    ] {
        let source = "private/lines.csv --anchors private/control.csv";
        let result = scratch
            .blindfix(&format!(
                "{command} {source} --json --report page.html --title Quay<1>"
            ))
            .json();
        assert_eq!(result["unit"], "m");
        assert!(
            (result["fit"]["residuals"][0]["redundancy"]
                .as_f64()
                .unwrap()
                - 1.0 / 3.0)
                .abs()
                < 1e-12
        );
        let page = text(&scratch.read("page.html"));
        let (survey, closing) = page.split_once("How this was computed").unwrap();
        for part in [
            "Quay&lt;1&gt; Date 20",
            "UTC Input lines.csv, control.csv Unit m",
            "x (m) y (m)",
            " m for positions",
            "observed (m) adjusted (m) residual (m) redundancy",
            "A C 4 x y 1.0300 2.0000 1.0200 2.0000 -0.0100 0.0000 0.33",
        ] {
            assert!(survey.contains(part), "{part}: {survey}");
        }
        let words = survey.to_lowercase();
        assert!(
            ["leader", "follower", "collu", "private/", "daemon"]
                .iter()
                .all(|word| !words.contains(word)),
            "{survey}"
        );
        assert!(closing.contains("Who learned what"));
    }
}

#[test]
fn earth_centred_results_get_latitudes_longitudes_and_heights_after_the_other_columns() {
    // On the equator at 90 degrees east, -x is east, z is north and y is up.
    let scratch = Scratch::new();
    let header = "from,to,dx,dy,dz,sigma_x,sigma_y,sigma_z";
    scratch.write("edges.csv", format!("{header}\nA,B,0,25,0,0.1,0.2,0.3\n"));
    scratch.write(
        "log.csv",
        format!("epoch,{header}\n1,A,B,0,25,0,0.1,0.2,0.3\n"),
    );
    scratch.write("anchors.csv", "agent,x,y,z\nA,0,6378137,0\n");
    for command in [
        "track log.csv --reveal all",
        "adjust edges.csv --report page.html",
    ] {
        scratch
            .blindfix(&format!("{command} --anchors anchors.csv --output out.csv"))
            .succeeds();
        let table = scratch.read("out.csv");
        let lines: Vec<&str> = table.lines().collect();
        assert!(
            lines[0].ends_with(
                "cyz,czz,latitude,longitude,height,std_dev_east,std_dev_north,std_dev_up"
            )
        );
        let found = lines[2]
            .rsplit(',')
            .take(6)
            .map(|cell| cell.parse::<f64>().unwrap());
        let mut pairs = found.zip([0.2, 0.3, 0.1, 25.0, 90.0, 0.0]);
        assert!(
            pairs.all(|(found, expected)| (found - expected).abs() < 1e-6),
            "{table}"
        );
    }
    assert!(
        text(&scratch.read("page.html"))
            .contains("B 0.000000000 90.000000000 25.000000 0.100 0.300 0.200")
    );
    scratch
        .blindfix("adjust edges.csv --anchors anchors.csv --unit ns --output out.csv")
        .succeeds();
    assert!(!scratch.read("out.csv").contains("latitude"));
}

#[test]
#[ignore = "needs Chromium"]
fn in_a_browser_zooming_names_the_points_of_a_crowded_map() {
    let scratch = Scratch::new();
    let next = |point: usize| {
        [(point + 1, "1,0"), (point + 40, "0,1")].map(|(to, step)| (point, to, step))
    };
    let grid = (0..1560)
        .flat_map(next)
        .filter(|&(from, to, _)| to != from + 1 || to % 40 > 0);
    let grid: String = grid
        .map(|(from, to, step)| format!("P{from},P{to},{step},0.01\n"))
        .collect();
    let tie = format!("P0,{},1,1,0.01\n", super::quoted(HOSTILE[0]));
    scratch.write(
        "edges.csv",
        format!(
            "from,to,dx,dy,sigma\n{grid}{tie}{}",
            hostile_rows().concat()
        ),
    );
    scratch
        .blindfix("adjust edges.csv --report page.html")
        .succeeds();

    let mut page = Browser::open(&format!("file://{}", scratch.path("page.html").display()));
    assert!(page.texts(".labels text").is_empty());
    assert!(page.texts("tbody th").iter().any(|name| name == HOSTILE[0]));
    page.value_of("canvas = document.querySelector('canvas'); [closer, , all] = document.querySelectorAll('button')");
    page.value_of("closer.click(); closer.click(); closer.click()");
    page.wait_for("!canvas.hidden && canvas.dataset.named > 20 && canvas.dataset.named < 200");
    page.value_of("all.click()");
    page.wait_for("canvas.hidden && !window.hacked && !document.images.length");
    assert_eq!(page.requests.len(), 1);
}
