//! Filters, search, order and pages of nopayloaddb's listings, against the same done on whole tags.

use std::cmp::Ordering;

use serde_json::{Value, json};

use super::compatible_client::{Client, MAX, Routes};
use crate::db_failures::new_postgres_database;

/// Tags with rows of every origin: posted, cut, covered, unattached, in bulk, cloned and native.
fn varied(database: &str) -> Client {
    let client = Client::new(database, Routes::New);
    let one = client.tag("one", &[("a", 10, 50), ("N_1", 20, 30), ("x", 60, 70)]);
    client.tag("Two", &[("100%", 0, 5), ("ÄRGER", 5, MAX)]);
    client.insert(&one, ("covers", 55, 80), 200);
    let row = |major: i64| json!({"payload_url": format!("u{}", major * 7 % 31), "payload_list": one, "major_iov": major, "minor_iov": major % 3});
    client.call("POST bulk_piov", (100..300).map(row).collect(), 200);
    client.insert(&one, ("late", 150, 152), 200);
    client.insert(&client.new_list(), ("waiting", 1, 2), 200);
    let unattached = json!({"payload_url": "n11", "checksum": "d", "major_iov": 4, "minor_iov": 1});
    client.call("POST piov", unattached, 200);
    client.ask("POST cloneGlobalTag/Two/copy", 200);
    client.ask("POST cloneGlobalTag/Two/gone", 200);
    client.ask("DELETE deleteGlobalTag/gone", 200);
    client.ask("PUT gt_change_status/Two/locked", 200);
    client.call("POST gtstatus", json!({"name": "TESTING"}), 200);
    let by_author = json!({"name": "empty", "status": "TESTING", "author": "Équipe 100%"});
    client.call("POST gt", by_author, 200);
    for line in [
        "put /Ecal/Gains --url g --checksum e --since run:3 --tag copy",
        "put /Ecal/Gains --url h --checksum e --since run:3 --tag native",
        "put /Timed a.txt --since 15s --tag native",
        "freeze --tag native",
    ] {
        client.db(line);
    }
    client
}

fn items(value: &Value) -> Vec<Value> {
    value.as_array().unwrap().clone()
}

fn without(mut object: Value, member: &str) -> Value {
    let members = object.as_object_mut().unwrap();
    members.remove(member).expect(member);
    object
}

/// All lists and rows as a page shows them, from routes that select nothing.
fn lists_and_rows(client: &Client) -> (Vec<Value>, Vec<Value>) {
    let (mut lists, mut rows) = (Vec::new(), Vec::new());
    for mut list in items(&client.ask("GET pl", 200)) {
        let own = items(&list["payload_iov"]);
        list["iov_count"] = own.len().into();
        rows.extend(own.into_iter().map(|row| (row, list.clone())));
        lists.push(without(list, "payload_iov"));
    }
    for id in 1..20 {
        let reply = client.server.get(&format!("/api/cdb_rest/piov/{id}"));
        if reply.status == 200 && reply.json(200)["payload_list"].is_null() {
            rows.push((reply.json(200), Value::Null));
        }
    }
    let listed = |(mut row, list): (Value, Value)| {
        row["global_tag"] = list["global_tag"].clone();
        row["payload_type"] = list["payload_type"].clone();
        without(row, "comb_iov")
    };
    (lists, rows.into_iter().map(listed).collect())
}

fn compare(one: &Value, other: &Value) -> Ordering {
    let key = |value: &Value| {
        (
            value.is_null(),
            value.as_i64(),
            value.as_str().map(String::from),
        )
    };
    key(one).cmp(&key(other))
}

struct Listing<'a> {
    client: &'a Client,
    route: &'a str,
    all: Vec<Value>,
    searched: &'a [&'a str],
}

impl Listing<'_> {
    /// Goes through all pages and one more, in both orders.
    fn check(&self, query: &str, sort: &str, mut expected: Vec<Value>) {
        let size = if expected.len() > 20 { 67 } else { 3 };
        let pages = expected.len().div_ceil(size).max(1);
        for order in ["asc", "desc"] {
            expected.sort_by(|one, other| {
                let by_field = match order {
                    "asc" => compare(&one[sort], &other[sort]),
                    _ => compare(&other[sort], &one[sort]),
                };
                by_field.then(compare(&one["id"], &other["id"]))
            });
            for page in 1..=pages + 1 {
                let request = format!(
                    "GET {}?page={page}&page_size={size}&sort={sort}&order={order}&{query}",
                    self.route
                );
                let results = expected.chunks(size).nth(page - 1).unwrap_or_default();
                assert_eq!(
                    self.client.ask(&request, 200),
                    json!({"count": expected.len(), "page": page, "page_size": size, "total_pages": pages, "results": results}),
                    "{request}"
                );
            }
        }
    }

    fn check_sorts(&self, sorts: &str) {
        for sort in sorts.split(' ') {
            self.check("", sort, self.all.clone());
        }
    }

    /// `count` keeps the expectation from being empty by accident.
    fn check_selection(&self, parameters: &[(&str, &str)], count: usize) {
        let matches = |item: &&Value| {
            parameters.iter().all(|(name, value)| match *name {
                "search" => self.searched.iter().any(|field| {
                    let text = item[field].as_str().unwrap_or_default();
                    text.to_lowercase().contains(&value.to_lowercase())
                }),
                _ => item[name] == *value,
            })
        };
        let expected: Vec<_> = self.all.iter().filter(matches).cloned().collect();
        assert_eq!(expected.len(), count, "{parameters:?}");
        let mut query = String::new();
        for (name, value) in parameters {
            let encoded = value.bytes().map(|byte| format!("%{byte:02X}"));
            query += &format!("&{name}={}", encoded.collect::<String>());
        }
        self.check(&query, "id", expected.clone());
        self.check(&query, self.searched[0], expected);
    }
}

fn check_tags_and_types(client: &Client) {
    let tags = Listing {
        client,
        route: "globalTags",
        all: items(&client.ask("GET globalTags", 200)),
        searched: &["name", "author"],
    };
    tags.check_sorts("id name author status payload_lists_count payload_iov_count created updated");
    for (status, count) in [
        ("unlocked", 2),
        ("locked", 1),
        ("frozen", 1),
        ("TESTING", 1),
        ("open", 0),
    ] {
        tags.check_selection(&[("status", status)], count);
    }
    for (search, count) in [
        ("tWO", 1),
        ("éQUIPE", 1),
        ("%", 1),
        ("o_e", 0),
        ("!", 0),
        ("'", 0),
    ] {
        tags.check_selection(&[("search", search)], count);
    }
    tags.check_selection(&[("search", "two"), ("status", "unlocked")], 0);

    let types = Listing {
        client,
        route: "pt",
        all: items(&client.ask("GET pt", 200)),
        searched: &["name"],
    };
    assert_eq!(types.all.len(), 2);
    types.check_sorts("id name created");
    types.check_selection(&[("search", "l/g")], 1);
}

fn check_lists_and_rows(client: &Client) {
    let (all_lists, all_rows) = lists_and_rows(client);
    let lists = Listing {
        client,
        route: "pl",
        all: all_lists,
        searched: &["name", "global_tag", "payload_type"],
    };
    lists.check_sorts("id name global_tag payload_type iov_count created");
    lists.check_selection(&[("global_tag", "copy")], 2);
    lists.check_selection(&[("global_tag", "gone")], 0);
    lists.check_selection(&[("payload_type", "T")], 4);
    lists.check_selection(&[("payload_type", "T"), ("search", "O")], 3);
    for list in &lists.all {
        let name = list["name"].as_str().unwrap().replace('/', "%2F");
        assert_eq!(
            client.ask(&format!("GET payload-lists/by-name/{name}"), 200),
            *list
        );
    }

    let rows = Listing {
        client,
        route: "piov",
        all: all_rows,
        searched: &["payload_url", "payload_list"],
    };
    assert_eq!(items(&client.ask("GET piov", 200)).len(), rows.all.len());
    rows.check_sorts("id payload_url checksum major_iov minor_iov major_iov_end minor_iov_end");
    rows.check_sorts("payload_list global_tag payload_type inserted");
    for list in &lists.all {
        let count = list["iov_count"].as_u64().unwrap() as usize;
        rows.check_selection(&[("payload_list", list["name"].as_str().unwrap())], count);
    }
    let first = lists.all[0]["name"].as_str().unwrap();
    rows.check_selection(&[("payload_list", first), ("global_tag", "Two")], 0);
    rows.check_selection(&[("payload_list", "T_999")], 0);
    rows.check_selection(&[("global_tag", "copy")], 3);
    rows.check_selection(&[("payload_type", "T")], 209);
    rows.check_selection(&[("global_tag", "copy"), ("payload_type", "T")], 2);
    for (search, count) in [("ärger", 2), ("n_1", 1), ("n1", 1), ("gains_", 2)] {
        rows.check_selection(&[("search", search)], count);
    }
}

fn check_that_pages_follow_changes(client: &Client) {
    let list = client.tag("changing", &[("a", 1, 2)]);
    let ids = || {
        let page = client.ask("GET piov?page=1&global_tag=changing", 200);
        let rows = items(&page["results"]);
        rows.iter().map(|row| row["id"].clone()).collect::<Vec<_>>()
    };
    let before = ids();
    client.ask("DELETE deletePayloadIOV/changing/T/1/0/2/0", 200);
    let again = client.insert(&list, ("a", 1, 2), 200)["id"].clone();
    assert_ne!(before[0], again);
    assert_eq!(ids(), std::slice::from_ref(&again));
    client.db("put /T --url b --checksum c --since run:0 --until run:1 --tag changing");
    assert_eq!((ids().len(), &ids()[0]), (2, &again));
}

fn check_all(database: &str) {
    let client = varied(database);
    check_tags_and_types(&client);
    check_lists_and_rows(&client);
    check_that_pages_follow_changes(&client);
}

#[test]
fn every_selection_is_right_on_a_file() {
    check_all("c.db");
}

#[test]
#[ignore = "needs PostgreSQL at SAGRADA_TEST_POSTGRES"]
fn every_selection_is_right_on_postgres() {
    check_all(&new_postgres_database());
}

#[test]
fn what_cannot_select_is_refused() {
    let client = Client::new("c.db", Routes::Old);
    client.tag("one", &[("a", 1, 2)]);
    for (path, named) in [
        (
            "piov?page=1&sort=size",
            "`size` is no field to sort by: use id, ",
        ),
        ("pl?page=1&order=down", "`down` is no order: use asc, desc"),
        ("pt?page=1&status=locked", "`status` is no parameter"),
        (
            "piov?page=1&globalTag=one",
            "use payload_list, global_tag, ",
        ),
        ("piov?major_iov__gte=4", "`major_iov__gte` is no parameter"),
        ("pl?global_tag=one&global_tag=two", "is given twice"),
        ("globalTags?search=%00", "control character"),
        ("globalTags?page=0", "above 0"),
    ] {
        for routes in [Routes::Old, Routes::New] {
            let refusal = client.server.get(&routes.path(path)).json(400);
            assert!(
                refusal["detail"].as_str().unwrap().contains(named),
                "{refusal}"
            );
        }
    }
    client.ask("GET payload-iovs?page=1&tag=one", 400);
    client.ask("GET payload-lists/by-name/T_999", 404);
    client.ask("DELETE payload-iovs/one/T/1/0/2/0", 400);
    for path in [
        "payload-iovs?page=1&search=&format=json&_=7",
        "piov?page=1&nocache=7",
    ] {
        assert_eq!(client.ask(&format!("GET {path}"), 200)["count"], 1);
    }
    for path in ["piov?global_tag=two", "globalTags?search=two"] {
        assert_eq!(client.ask(&format!("GET {path}"), 200), json!([]));
    }
    for route in [
        "payload-iovs?",
        "payload-iovs?sort=checksum&",
        "global-tags?",
    ] {
        let last = client.ask(&format!("GET {route}page={}", u64::MAX), 200);
        assert_eq!((&last["count"], &last["results"]), (&json!(1), &json!([])));
    }
}

#[test]
fn pages_of_the_old_routes_keep_their_order_and_their_fields() {
    let client = Client::new("c.db", Routes::Old);
    client.tag("b", &[("a", 1, 2)]);
    client.tag("a", &[]);
    let first = |route: &str| client.ask(&format!("GET {route}?page=1"), 200)["results"][0].clone();
    assert_eq!(first("globalTags")["name"], "b");
    assert_eq!(first("global-tags")["name"], "a");
    assert_eq!(first("pl")["payload_iov"][0]["payload_url"], "a");
    assert_eq!(without(first("pl"), "payload_iov"), first("payload-lists"));
    assert_eq!(without(first("piov"), "comb_iov"), first("payload-iovs"));
}
