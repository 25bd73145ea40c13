//! Writers that are killed, crowded or out of space.

use std::collections::BTreeMap;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Instant;

use crate::db::{db, with_payloads};
use crate::support::Sandbox;

const FOLDERS_A_BATCH: usize = 5;

/// A new database in the throw-away PostgreSQL server.
pub fn new_postgres_database() -> String {
    let server = std::env::var("SAGRADA_TEST_POSTGRES").expect("SAGRADA_TEST_POSTGRES is a URL");
    let name = format!(
        "test_{}",
        std::time::UNIX_EPOCH.elapsed().unwrap().as_nanos()
    );
    let created = Command::new("psql")
        .args([&server, "-qc", &format!("CREATE DATABASE {name}")])
        .status();
    assert!(created.unwrap().success());
    format!("{}/{name}", server.rsplit_once('/').unwrap().0)
}

/// Bytes that do not compress, from a linear congruential generator.
fn noise(seed: u64) -> impl Iterator<Item = u8> {
    let states = std::iter::successors(Some(seed), |state| {
        Some(state.wrapping_mul(6364136223846793005).wrapping_add(1))
    });
    states.skip(1).map(|state| (state >> 56) as u8)
}

fn kill_writers(url: &str) {
    let sandbox = Sandbox::new();
    let start_writer = |turn: usize| {
        sandbox.write(
            "payload.bin",
            noise(turn as u64).take(50_000).collect::<Vec<_>>(),
        );
        let row = |folder| format!("/f{folder}\trun:{turn}\trun:{}\tpayload.bin\n", turn + 1);
        sandbox.write(
            "batch.tsv",
            (0..FOLDERS_A_BATCH).map(row).collect::<String>(),
        );
        let mut command = sandbox.command(&db(&format!("put --batch batch.tsv --db {url}")));
        command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    };
    let start = Instant::now();
    assert!(start_writer(0).wait().unwrap().success());
    let mut lifetime = start.elapsed();

    let (mut acknowledged, mut killed) = (vec![0], 0);
    for (turn, chance) in (1..).zip(noise(1)) {
        let mut writer = start_writer(turn);
        thread::sleep(lifetime.mul_f32(0.25 + f32::from(chance) / 256.0));
        writer.kill().unwrap();
        let output = writer.wait_with_output().unwrap();
        assert!(output.status.code().is_none_or(|code| code == 0));
        killed += usize::from(output.status.code().is_none());
        // The moments follow the machine's load, so that they stay spread around the commit.
        lifetime = lifetime.mul_f32(if output.stdout.is_empty() { 1.02 } else { 0.9 });
        acknowledged.extend((!output.stdout.is_empty()).then_some(turn));
        if killed == 200 {
            break;
        }
    }

    sandbox.ok(&db(&format!("verify --db {url}")));
    let mut folders_of_turn = BTreeMap::new();
    for row in sandbox.rows(&db(&format!("iovs --db {url}"))) {
        *folders_of_turn.entry(row["since"].clone()).or_insert(0) += 1;
    }
    assert!(
        folders_of_turn
            .values()
            .all(|folders| *folders == FOLDERS_A_BATCH)
    );
    assert!(
        acknowledged
            .iter()
            .all(|turn| folders_of_turn.contains_key(&format!("run:{turn}:0")))
    );
    assert!(acknowledged.len() > 1);
}

#[test]
fn killed_writers_of_a_file_lose_nothing() {
    kill_writers("c.db");
}

#[test]
#[ignore = "needs PostgreSQL at SAGRADA_TEST_POSTGRES"]
fn killed_writers_of_postgres_lose_nothing() {
    kill_writers(&new_postgres_database());
}

fn crowd_writers(url: &str) {
    let sandbox = with_payloads();
    let write = |writer: usize| {
        for turn in 0..10 {
            let run = 10 * turn + writer;
            sandbox.ok(&db(&format!(
                "put /f a.txt --since run:{run} --until run:{} --db {url}",
                run + 1
            )));
        }
    };
    thread::scope(|scope| (0..8).for_each(|writer| drop(scope.spawn(move || write(writer)))));
    assert_eq!(sandbox.rows(&db(&format!("iovs --db {url}"))).len(), 80);
    assert_eq!(sandbox.rows(&db(&format!("log --db {url}"))).len(), 80);
    sandbox.ok(&db(&format!("verify --db {url}")));
}

#[test]
fn eight_writers_of_a_new_file_all_succeed() {
    crowd_writers("c.db");
}

#[test]
#[ignore = "needs PostgreSQL at SAGRADA_TEST_POSTGRES"]
fn eight_writers_of_a_new_postgres_all_succeed() {
    crowd_writers(&new_postgres_database());
}

/// Runs a shell script that has a small disk of its own at `disk`, and no network.
fn with_own_disk(sandbox: &Sandbox, script: &str) -> String {
    let script = format!("mkdir disk && mount -t tmpfs -o size=1m tmpfs disk && {script}");
    let mut shell = Command::new("unshare");
    shell.args(["--map-root-user", "--mount", "--net", "sh", "-c", &script]);
    shell
        .env("sagrada", env!("CARGO_BIN_EXE_sagrada"))
        .current_dir(sandbox.path(""));
    let output = shell.output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}

#[test]
#[ignore = "needs Linux namespaces, to mount a small disk"]
fn a_full_disk_is_a_clear_error_and_loses_nothing() {
    let sandbox = with_payloads();
    sandbox.write("large.bin", noise(0).take(2 << 20).collect::<Vec<_>>());
    let printed = with_own_disk(
        &sandbox,
        "export SAGRADA_DB=disk/c.db SAGRADA_TAG=prod && $sagrada db put /f a.txt --since 0 &&
         ! $sagrada db put /f large.bin --since 0 2>&1 &&
         $sagrada db verify && $sagrada db put /g b.txt --since 0 && $sagrada db get /f",
    );
    assert!(
        printed.contains("disk is full") && printed.ends_with("2\na"),
        "{printed}"
    );
}

#[test]
#[ignore = "needs Linux namespaces, to mount a read-only disk"]
fn an_export_works_from_a_read_only_disk() {
    let sandbox = with_payloads();
    sandbox.ok(&db("put /f a.txt --since 0"));
    let printed = with_own_disk(
        &sandbox,
        "$sagrada db export disk/cut.db --until 10s --db c.db --tag prod && mount -o remount,ro disk &&
         ls -A disk && $sagrada db get /f --at 5s --db disk/cut.db",
    );
    assert_eq!(printed, "cut.db\na");
}
