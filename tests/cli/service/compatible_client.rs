//! A client of nopayloaddb, by either of its two sets of routes.

use serde_json::{Value, json};

use super::Server;
use crate::db::{db, with_payloads};
use crate::support::Sandbox;

pub const MAX: i64 = i64::MAX;

/// The first step of each old path, and the new path, in which `*` is a further step and `**` all.
const TWINS: [(&str, &str); 17] = [
    ("globalTags", "global-tags"),
    ("gtstatus", "global-tags/statuses"),
    ("globalTag", "global-tags/*"),
    ("gtPayloadLists", "global-tags/*/payload-lists"),
    ("cloneGlobalTag", "global-tags/*/clone/*"),
    ("gt_change_status", "global-tags/*/change-status/*"),
    ("deleteGlobalTag", "global-tags/*/delete"),
    ("pt", "payload-types"),
    ("deletePayloadType", "payload-types/*/delete"),
    ("pl", "payload-lists/**"),
    ("pl_attach", "payload-lists/attach"),
    ("deletePayloadList", "payload-lists/*/delete"),
    ("piov", "payload-iovs/**"),
    ("bulk_piov", "payload-iovs/bulk"),
    ("piov_attach", "payload-iovs/attach"),
    ("payloadiovs", "payload-iovs/query/**"),
    ("deletePayloadIOV", "payload-iovs/**/delete"),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Routes {
    Old,
    New,
}

impl Routes {
    /// An old path below `/api/cdb_rest/`, as it is among these routes.
    pub fn path(self, old: &str) -> String {
        let (path, query) = old.split_at(old.find('?').unwrap_or(old.len()));
        let mut given = path.split('/');
        let first = given.next().unwrap();
        let twin = TWINS.iter().find(|(name, _)| *name == first);
        let Some((_, pattern)) = twin.filter(|_| self == Self::New) else {
            return format!("/api/cdb_rest/{old}");
        };
        let mut steps = Vec::new();
        for step in pattern.split('/') {
            match step {
                "*" => steps.extend(given.next()),
                "**" => steps.extend(&mut given),
                _ => steps.push(step),
            }
        }
        format!("/api/cdb_rest/{}{query}", steps.join("/"))
    }
}

/// A client of nopayloaddb, with the statuses and the type `T` made.
pub struct Client {
    pub server: Server,
    pub sandbox: Sandbox,
    pub routes: Routes,
}

impl Client {
    pub fn new(database: &str, routes: Routes) -> Self {
        let sandbox = with_payloads();
        let server = Server::start(&sandbox, &format!("--db {database} --anonymous-writes"));
        let client = Self {
            server,
            sandbox,
            routes,
        };
        for status in ["unlocked", "locked", "frozen"] {
            client.call("POST gtstatus", json!({"name": status}), 200);
        }
        client.call("POST pt", json!({"name": " T "}), 200);
        client
    }

    #[track_caller]
    pub fn call(&self, request: &str, body: Value, status: u16) -> Value {
        let (method, path) = request.split_once(' ').unwrap();
        let reply = self.server.send(
            &format!("{method} {}", self.routes.path(path)),
            &body.to_string(),
        );
        if reply.body.is_empty() && reply.status == status {
            Value::Null
        } else {
            reply.json(status)
        }
    }

    #[track_caller]
    pub fn ask(&self, request: &str, status: u16) -> Value {
        self.call(request, Value::Null, status)
    }

    /// Runs `sagrada db` through the server, which then shows what it wrote at once.
    #[track_caller]
    pub fn db(&self, line: &str) {
        self.sandbox
            .ok(&db(&format!("{line} --db {}", self.server.url())));
    }

    pub fn new_list(&self) -> Value {
        self.call("POST pl", json!({"payload_type": "T"}), 200)["name"].clone()
    }

    /// A new tag with a list of these rows, and that list's name.
    pub fn tag(&self, name: &str, rows: &[(&str, i64, i64)]) -> Value {
        self.call("POST gt", json!({"name": name, "status": "unlocked"}), 200);
        let list = self.new_list();
        self.call(
            "PUT pl_attach",
            json!({"payload_list": list, "global_tag": name}),
            200,
        );
        rows.iter()
            .for_each(|row| drop(self.insert(&list, *row, 200)));
        list
    }

    #[track_caller]
    pub fn insert(&self, list: &Value, (url, start, end): (&str, i64, i64), status: u16) -> Value {
        let mut row =
            json!({"payload_url": url, "checksum": "c", "major_iov": start, "minor_iov": 0});
        if end != MAX {
            (row["major_iov_end"], row["minor_iov_end"]) = (end.into(), 0.into());
        }
        let id = self.call("POST piov", row, 200)["id"].clone();
        self.call(
            "PUT piov_attach",
            json!({"payload_list": list, "piov_id": id}),
            status,
        )
    }

    /// The rows of a tag's first list, as `a 10 20, b 20 MAX`.
    pub fn rows(&self, tag: &str) -> String {
        let whole = self.ask(&format!("GET globalTag/{tag}"), 200);
        let rows = whole["payload_lists"][0]["payload_iov"]
            .as_array()
            .unwrap()
            .iter();
        let rows = rows.map(|row| {
            format!(
                "{} {} {}",
                row["payload_url"].as_str().unwrap(),
                row["major_iov"],
                row["major_iov_end"]
            )
        });
        rows.collect::<Vec<_>>()
            .join(", ")
            .replace(&MAX.to_string(), "MAX")
    }

    pub fn look_up(&self, tag: &str, major: i64, minor: i64) -> Value {
        self.ask(
            &format!("GET payloadiovs/?gtName={tag}&majorIOV={major}&minorIOV={minor}"),
            200,
        )
    }
}
