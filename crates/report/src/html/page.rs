//! What every page has around its content.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use blindfix_formats::Fingerprint;
use maud::{DOCTYPE, Markup, PreEscaped, html};

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

/// A script, and whether it may ask the page's own server for more.
#[derive(Clone, Copy)]
pub(crate) struct Script {
    pub text: &'static str,
    pub connects: bool,
}

/// The browser is told to run no script but this one, whatever a name may hold.
pub(crate) fn page(title: &str, content: Markup, script: Option<Script>) -> String {
    let mut policy = POLICY.to_owned();
    if let Some(Script { text, connects }) = script {
        let hash = BASE64_STANDARD.encode(Fingerprint::of(text.as_bytes()).bytes());
        policy += &format!("; script-src 'sha256-{hash}'");
        policy += if connects { "; connect-src 'self'" } else { "" };
    }
    let page = html! {
        (DOCTYPE)
        html lang="en-GB" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(policy);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · blindfix" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                (content)
                footer { "Written by blindfix " (env!("CARGO_PKG_VERSION")) }
                @if let Some(script) = script { script { (PreEscaped(script.text)) } }
            }
        }
    };
    page.into_string() + "\n"
}
