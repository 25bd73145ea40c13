//! `/api/cdb_rest/`: the recorded conversation, the routes it leaves out, and upstream's faults.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::Server;
use super::compatible_client::{Client, MAX, Routes};
use crate::db::{cells, db};
use crate::db_failures::new_postgres_database;
use crate::support::{Sandbox, test_data};

impl Client {
    fn attaching_follows_the_contract(&self) {
        for (name, rows, expected) in [
            (
                "inside",
                [("a", 10, 50), ("n", 20, 30), ("m", 45, 60)],
                "a 10 20, n 20 30, a 30 45, m 45 60",
            ),
            (
                "same-start",
                [("a", 10, 50), ("n", 10, 20), ("m", 1, 5)],
                "m 1 5, n 10 20, a 20 50",
            ),
            (
                "gap",
                [("a", 10, 20), ("b", 50, 60), ("n", 30, 40)],
                "a 10 20, n 30 40, b 50 60",
            ),
            (
                "over",
                [("a", 10, 20), ("b", 20, MAX), ("n", 5, MAX)],
                "n 5 MAX",
            ),
        ] {
            self.tag(name, &rows);
            assert_eq!(self.rows(name), expected);
        }
        assert_eq!(
            self.look_up("gap", 45, 0),
            json!([["T", "n", "c", null, 30, 0, 40, 0, null]])
        );
        assert_eq!(self.look_up("gap", 9, MAX), json!([]));

        let list = self.tag("large", &[]);
        let row = |minor: i64| json!({"payload_url": minor, "payload_list": list, "major_iov": 4_000_000_000_i64, "minor_iov": minor});
        self.call("POST bulk_piov", json!([row(MAX - 1), row(MAX - 2)]), 200);
        assert_eq!(self.look_up("large", 4_000_000_000, MAX - 2)[0][5], MAX - 2);
        self.call("POST bulk_piov", json!([row(1), row(MAX - 1)]), 500);
        self.call("POST bulk_piov", json!([row(1), row(1)]), 500);
        assert_eq!(self.look_up("large", 4_000_000_000, 5), json!([]));
    }

    fn locks_hold_on_every_route(&self) {
        let list = self.tag("prod", &[("a", 10, 20), ("b", 50, MAX)]);
        self.ask("PUT gt_change_status/prod/locked", 200);
        for overlapping in [
            ("x", 5, 15),
            ("a", 10, 20),
            ("a", 12, 14),
            ("x", 30, MAX),
            ("x", 60, 70),
            ("x", 50, MAX),
        ] {
            self.insert(&list, overlapping, 500);
        }
        self.insert(&list, ("g", 30, 40), 200);
        self.insert(&list, ("b", 60, MAX), 200);
        let bulk = |major: i64| json!([{"payload_url": "x", "payload_list": list, "major_iov": major, "minor_iov": 0}]);
        self.call("POST bulk_piov", bulk(25), 500);
        self.ask("DELETE deletePayloadIOV/prod/T/10/0/20/0", 500);
        self.ask("PUT gt_change_status/prod/frozen", 200);
        self.call("POST bulk_piov", bulk(90), 500);
        self.insert(&list, ("x", 0, 5), 500);
        self.call(
            "PUT pl_attach",
            json!({"payload_list": list, "global_tag": "gap"}),
            500,
        );
        self.ask("DELETE deleteGlobalTag/prod", 500);
        assert_eq!(self.rows("prod"), "a 10 20, g 30 40, b 50 MAX, b 60 MAX");
        assert_eq!(self.rows("gap"), "a 10 20, n 30 40, b 50 60");
    }

    fn lists_and_rows_keep_their_identity(&self) {
        let old = self.tag("t", &[("old", 0, MAX)]);
        let new = self.new_list();
        let row = self.insert(&new, ("new", 5, 9), 200);
        let attached = self.call(
            "PUT pl_attach",
            json!({"payload_list": new, "global_tag": "t"}),
            200,
        );
        assert_eq!(
            (self.ask("GET gtPayloadLists/t", 200), self.rows("t")),
            (json!({"T": new}), "new 5 9".into())
        );
        assert_eq!(self.ask(&format!("GET piov/{}", row["id"]), 200), row);
        let tag = self.ask("GET globalTag/t?light=1", 200);
        assert_eq!(
            self.ask(&format!("GET pl/{}", attached["id"]), 200)["global_tag"],
            tag["id"]
        );
        assert_eq!(
            self.ask(&format!("GET gt/{}", tag["id"]), 200),
            self.ask("GET globalTag/t", 200)
        );
        let lists = self.ask("GET pl", 200);
        let detached = lists
            .as_array()
            .unwrap()
            .iter()
            .find(|list| list["name"] == old)
            .unwrap();
        assert!(
            detached["global_tag"].is_null() && detached["payload_iov"][0]["payload_url"] == "old"
        );

        self.ask("POST cloneGlobalTag/t/u", 200);
        let copy = &self.ask("GET globalTag/u", 200)["payload_lists"][0];
        assert!(copy["name"] != new && copy["payload_iov"][0]["id"] != row["id"]);
        assert_eq!(
            self.ask(&format!("GET piov/{}", copy["payload_iov"][0]["id"]), 200),
            copy["payload_iov"][0]
        );

        self.insert(&new, ("cover", 0, 20), 200);
        assert!(self.ask(&format!("GET piov/{}", row["id"]), 200)["payload_list"].is_null());
        let delete = format!("DELETE deletePayloadList/{}", new.as_str().unwrap());
        self.ask(&delete, 500);
        self.ask("DELETE deletePayloadIOV/t/T/0/0", 500);
        self.ask("DELETE deletePayloadIOV/t/T/0/0/20/0", 200);
        self.ask(&delete, 200);
        assert_eq!(
            (self.ask("GET gtPayloadLists/t", 200), self.rows("u")),
            (json!({}), "new 5 9".into())
        );
    }

    fn mistakes_get_json(&self) {
        for (request, body, field) in [
            ("POST pt", json!({"name": "T"}), "name"),
            ("POST pt", json!({"name": "x".repeat(81)}), "name"),
            (
                "POST gt",
                json!({"name": " ", "status": "unlocked"}),
                "name",
            ),
            ("POST cloneGlobalTag/t/u", json!(null), "name"),
            (
                "POST piov",
                json!({"payload_url": "u", "checksum": "c", "major_iov": "one", "minor_iov": 0}),
                "major_iov",
            ),
        ] {
            assert!(
                self.call(request, body, 400)[field][0].is_string(),
                "{request}"
            );
        }
        for (request, body, status) in [
            ("POST gt", json!({"name": "never", "status": "nosuch"}), 500),
            ("GET globalTag/never", json!(null), 404),
            ("POST pl", json!({"payload_type": "nosuch"}), 500),
            (
                "PUT piov_attach",
                json!({"payload_list": "T_0", "piov_id": 1}),
                500,
            ),
            ("PUT gt_change_status/nosuch/locked", json!(null), 500),
            ("DELETE deletePayloadType/nosuch", json!(null), 500),
            ("GET piov/999999", json!(null), 404),
            (
                "GET payloadiovs/?gtName=t&majorIOV=x&minorIOV=0",
                json!(null),
                400,
            ),
        ] {
            assert!(
                self.call(request, body, status)["detail"].is_string(),
                "{request}"
            );
        }
    }

    fn the_smaller_rules_hold(&self) {
        assert_eq!(
            self.ask("GET payloadiovs/?gtName=u&majorIOV=6", 200),
            json!([])
        );
        let (location, sort) = match self.routes {
            Routes::Old => ("payloadiovs/?gtName=u", ""),
            Routes::New => ("query/?gtName=u", "&sort=id"),
        };
        let moved = self.server.get(&self.routes.path("payloadiovs?gtName=u"));
        assert_eq!(moved.headers["location"], location);
        let (all, page) = (
            self.ask("GET globalTags", 200),
            self.ask(&format!("GET globalTags?page=2&page_size=3{sort}"), 200),
        );
        assert_eq!(
            page,
            json!({"count": 8, "page": 2, "page_size": 3, "total_pages": 3, "results": all.as_array().unwrap()[3..6]})
        );
        self.call("POST pt", json!({"name": "Unused"}), 200);
        self.ask("DELETE deletePayloadType/Unused", 200);
        assert_eq!(self.ask("GET pt?page=1", 200)["count"], 1);
    }

    fn whole_contract(&self) {
        self.attaching_follows_the_contract();
        self.locks_hold_on_every_route();
        self.lists_and_rows_keep_their_identity();
        self.mistakes_get_json();
        self.the_smaller_rules_hold();
        self.sandbox
            .ok(&db(&format!("verify --db {}", self.server.url())));
    }
}

#[test]
fn the_contract_holds_on_a_file() {
    for routes in [Routes::Old, Routes::New] {
        Client::new("c.db", routes).whole_contract();
    }
}

#[test]
#[ignore = "needs PostgreSQL at SAGRADA_TEST_POSTGRES"]
fn the_contract_holds_on_postgres() {
    for routes in [Routes::Old, Routes::New] {
        Client::new(&new_postgres_database(), routes).whole_contract();
    }
}

#[test]
fn both_apis_see_one_store_and_a_global_tag_can_be_imported() {
    let client = Client::new("served.db", Routes::Old);
    let list = client.tag("gt", &[("a", 0, 5), ("b", 10, MAX)]);
    client.ask("PUT gt_change_status/gt/locked", 200);
    client.insert(&list, ("c", 20, MAX), 200);
    let (sandbox, url) = (&client.sandbox, client.server.url());
    client.db("put /Ecal/Gains a.txt --since run:3 --tag gt");
    let stored = &client.ask(
        "GET payloadiovs/?gtName=gt&majorIOV=4&minorIOV=0&shape=dict",
        200,
    )[0];
    assert_eq!(
        (
            &stored["payload_type_name"],
            client
                .server
                .get(stored["payload_url"].as_str().unwrap())
                .body
        ),
        (&json!("Ecal/Gains"), "a".into())
    );

    let import = sandbox.run(&db(&format!("import {url}/api/cdb_rest/ --from-tag gt")));
    assert!(
        import.stderr.contains("2 folders with 4 intervals")
            && import.stderr.contains("skipped its status"),
        "{}",
        import.stderr
    );
    let intervals = cells(&sandbox.rows(&db("iovs /T")), "since until end url");
    assert_eq!(
        intervals,
        "run:0:0 run:5:0 fixed a, run:10:0 run:20:0 next b, run:20:0 inf fixed c"
    );
}

#[test]
fn the_folders_in_which_a_tag_describes_itself_are_no_lists() {
    for routes in [Routes::Old, Routes::New] {
        let client = Client::new("c.db", routes);
        client.db("put /.sagrada/notes a.txt --since run:1");
        client.call("POST pt", json!({"name": ".sagrada/notes"}), 400);
        client.call("POST pl", json!({"payload_type": ".sagrada/notes"}), 500);
        client.ask("DELETE deletePayloadIOV/prod/.sagrada%2Fnotes/1/0", 500);
        client.ask("GET pl/2", 404);
        assert_eq!(client.look_up("prod", 5, 0), json!([]));
        assert_eq!(client.ask("GET gtPayloadLists/prod", 200), json!({}));
        assert_eq!(
            client.ask("GET globalTag/prod", 200)["payload_lists"],
            json!([])
        );
        assert_eq!(
            client.ask("GET globalTags", 200)[0]["payload_lists_count"],
            0
        );
        for (listing, count) in [("pt", 1), ("pl", 0), ("piov", 0)] {
            assert_eq!(
                client.ask(&format!("GET {listing}?page=1"), 200)["count"],
                count
            );
        }
        client.db("put /.sagrada-like a.txt --since run:1");
        client.ask("GET pl/3", 200);
    }
}

#[test]
fn belle_2_is_told_why_it_cannot_be_served() {
    let client = Client::new("c.db", Routes::Old);
    let row = json!({"payload_url": "u", "checksum": "c", "major_iov": 3, "minor_iov": 0, "major_iov_end": 4, "minor_iov_end": -1});
    let advice = &client.call("POST piov", row, 400)["minor_iov_end"][0];
    assert!(advice.as_str().unwrap().contains("the last run plus 1"));
    let refusal = client.ask("GET user_settings/CDB_PAYLOAD_BASE_URL", 404);
    assert!(refusal["detail"].as_str().unwrap().contains("Belle II"));
}

/// An answer without what varies from server to server, and with its arrays in one order.
fn comparable(value: &Value, is_error: bool) -> Value {
    let member = |(name, value): (&String, &Value)| {
        let is_list_name = value
            .as_str()
            .and_then(|text| text.rsplit_once('_'))
            .filter(|(_, id)| id.parse::<u64>().is_ok());
        let value = match name.as_str() {
            "created" | "updated" | "inserted" => value
                .as_str()
                .unwrap()
                .replace(char::is_numeric, "9")
                .into(),
            "id" | "status" if value.is_u64() => "number".into(),
            _ if is_error || name == "detail" => value.is_array().into(),
            _ => is_list_name.map_or_else(|| comparable(value, false), |(kind, _)| kind.into()),
        };
        (name.clone(), value)
    };
    match value {
        Value::Object(members) => {
            let mut object = Value::Object(members.iter().map(member).collect());
            object.sort_all_objects();
            object
        }
        Value::Array(items) if !items.first().is_some_and(Value::is_string) => {
            let mut items: Vec<_> = items.iter().map(|item| comparable(item, false)).collect();
            items.sort_by_key(Value::to_string);
            items.into()
        }
        other => other.clone(),
    }
}

fn replay(database: &str, routes: Routes) {
    let sandbox = Sandbox::new();
    let server = Server::start(&sandbox, &format!("--db {database} --anonymous-writes"));
    let transcript =
        std::fs::read_to_string(test_data("peers/nopayloaddb/transcript.jsonl")).unwrap();
    // Our list names and row ids, by the recorded ones.
    let mut own: HashMap<Value, Value> = HashMap::new();
    for line in transcript.lines() {
        let mut exchange: Value = serde_json::from_str(line).unwrap();
        let body = &mut exchange["body"];
        let parts = match &mut *body {
            Value::Array(rows) => &mut rows[..],
            other => std::slice::from_mut(other),
        };
        for (name, value) in parts.iter_mut().filter_map(Value::as_object_mut).flatten() {
            if ["payload_list", "piov_id"].contains(&name.as_str()) {
                *value = own[value].clone();
            }
        }
        let body = if body.is_null() {
            String::new()
        } else {
            body.to_string()
        };
        let (path, recorded) = (exchange["path"].as_str().unwrap(), &exchange["response"]);
        let sent = routes.path(path.strip_prefix("/api/cdb_rest/").unwrap());
        let reply = server.send(
            &format!("{} {sent}", exchange["method"].as_str().unwrap()),
            &body,
        );
        let answer = serde_json::from_str(&reply.body).unwrap_or_default();
        assert_eq!(reply.status, exchange["status"], "{line}\n{answer}");
        assert_eq!(
            comparable(&answer, reply.status != 200),
            comparable(recorded, reply.status != 200),
            "{path}"
        );

        let name = if path.ends_with("/piov") {
            "id"
        } else {
            "name"
        };
        own.insert(recorded[name].clone(), answer[name].clone());
        for list in recorded["payload_lists"].as_array().into_iter().flatten() {
            let mut lists = answer["payload_lists"].as_array().unwrap().iter();
            let twin = lists
                .find(|twin| twin["payload_type"] == list["payload_type"])
                .unwrap();
            own.insert(list["name"].clone(), twin["name"].clone());
        }
    }
    assert_eq!(transcript.lines().count(), 44);
}

#[test]
#[ignore = "needs SAGRADA_TEST_DATA and PostgreSQL at SAGRADA_TEST_POSTGRES"]
fn the_recorded_conversation_replays() {
    for routes in [Routes::Old, Routes::New] {
        replay("c.db", routes);
        replay(&new_postgres_database(), routes);
    }
}
