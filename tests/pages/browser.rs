//! Headless Chromium, driven over its debugging pipe.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::{Value, json};

use crate::support::*;

/// It can reach nothing but loopback.
const START: &str = "exec \"${CHROMIUM:-chromium}\" --headless --no-sandbox --disable-gpu --no-proxy-server \
    --disable-background-networking --disable-component-update --disable-dev-shm-usage \
    '--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1' --window-size=1000,1400 \
    --remote-debugging-pipe --user-data-dir=\"$0\" 3<&0 4>&1 >/dev/null 2>&1";

pub struct Browser {
    process: Child,
    messages: Receiver<Value>,
    session: Value,
    calls: u64,
    /// Every address that the page has asked for.
    pub requests: Vec<String>,
    /// Uncaught exceptions, and what the page's own policy has refused.
    pub errors: Vec<String>,
    _profile: Scratch,
}

impl Browser {
    pub fn open(address: &str) -> Self {
        let profile = Scratch::new();
        let mut command = Command::new("sh");
        command
            .args(["-c", START])
            .arg(profile.path("profile"))
            .process_group(0);
        let mut process = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (output, (sender, messages)) =
            (BufReader::new(process.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            let mut messages = output
                .split(0)
                .map_while(|text| serde_json::from_slice(&text.ok()?).ok());
            messages.try_for_each(|message| sender.send(message))
        });
        let mut browser = Self {
            process,
            messages,
            session: Value::Null,
            calls: 0,
            requests: Vec::new(),
            errors: Vec::new(),
            _profile: profile,
        };
        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attached = browser.call(
            "Target.attachToTarget",
            json!({"targetId": tab["targetId"], "flatten": true}),
        );
        browser.session = attached["sessionId"].clone();
        for method in ["Network.enable", "Runtime.enable", "Log.enable"] {
            browser.call(method, json!({}));
        }
        browser.call("Page.navigate", json!({"url": address}));
        browser.wait_for("document.readyState == 'complete' && !!document.querySelector('footer')");
        browser
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.calls += 1;
        let mut call = json!({"id": self.calls, "method": method, "params": parameters});
        if !self.session.is_null() {
            call["sessionId"] = self.session.clone();
        }
        write!(self.process.stdin.as_ref().unwrap(), "{call}\0").unwrap();
        loop {
            let mut message = self.messages.recv_timeout(LIMIT).expect("Chromium answers");
            let details = &message["params"];
            match message["method"].as_str() {
                None if message["id"] == self.calls => return message["result"].take(),
                Some("Network.requestWillBeSent") => self
                    .requests
                    .extend(details["request"]["url"].as_str().map(String::from)),
                Some("Runtime.exceptionThrown") => self.errors.push(details.to_string()),
                Some("Log.entryAdded") if details["entry"]["source"] == "security" => {
                    self.errors.push(details.to_string())
                }
                _ => {}
            }
        }
    }

    pub fn value_of(&mut self, expression: &str) -> Value {
        let asked = json!({"expression": expression, "returnByValue": true});
        self.call("Runtime.evaluate", asked)["result"]["value"].take()
    }

    pub fn wait_for(&mut self, condition: &str) {
        wait_until(condition, || {
            assert_eq!(self.errors, [""; 0]);
            self.value_of(condition) == true
        });
    }

    /// The text of each element that a selector finds.
    pub fn texts(&mut self, selector: &str) -> Vec<String> {
        let all = format!(
            "[...document.querySelectorAll({})].map(it => it.textContent)",
            json!(selector)
        );
        serde_json::from_value(self.value_of(&all)).unwrap()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _gone = kill_process_group(Pid::from_child(&self.process), Signal::KILL);
        let _gone = self.process.wait();
    }
}
