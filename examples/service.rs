//! A service that checks access: `cargo run --example service`.
//!
//! Readers answer requests from the latest snapshot, while one writer changes rows, reloads the
//! policy and saves its state. Then the service starts again from that file.

use std::sync::RwLock;
use std::sync::atomic::{AtomicBool, Ordering};

use fixplan::{Batch, Database, Error, SharedGoal, Snapshot};

const SCHEMA: &str = "
    .decl member(user: symbol, group: symbol)
    .decl grant(group: symbol, document: symbol)
    .decl suspended(user: symbol)
";
const POLICY: &str = "may(u, d) :- member(u, g), grant(g, d).";
const STRICTER: &str = "may(u, d) :- member(u, g), grant(g, d), !suspended(u).";

/// What the readers share.
struct Service {
    /// The lock is held only to copy or to replace a pointer.
    latest: RwLock<Snapshot>,
    may: SharedGoal,
}

impl Service {
    fn start(db: &mut Database) -> Result<Self, Error> {
        let snapshot = db.snapshot()?;
        Ok(Self { may: snapshot.prepare("may(u, d)", &["u", "d"])?, latest: snapshot.into() })
    }

    fn allows(&self, user: &str, document: &str) -> Result<bool, Error> {
        let snapshot = self.latest.read().expect("no holder panics").clone();
        Ok(!self.may.query(&snapshot, (user, document))?.is_empty())
    }

    fn publish(&self, db: &mut Database) -> Result<(), Error> {
        let snapshot = db.snapshot()?;
        *self.latest.write().expect("no holder panics") = snapshot;
        Ok(())
    }
}

fn write(db: &mut Database, service: &Service) -> Result<(), Error> {
    for number in 0..100 {
        // No reader sees Ann between the two groups.
        let [from, to] = [number % 2, 1 - number % 2].map(|group| ["staff", "board"][group]);
        db.update(Batch::new().remove("member", [("ann", from)]).insert("member", [("ann", to)]))?;
        service.publish(db)?;
    }
    db.insert("suspended", ["bob"])?;
    if let Err(mistake) = db.set_rules("policy", "may(u, d) :- member(u, _).") {
        println!("The old policy stays:\n{mistake}");
    }
    db.set_rules("policy", STRICTER)?;
    service.publish(db)
}

fn main() -> Result<(), Error> {
    let mut db = Database::new();
    db.load(SCHEMA)?;
    db.set_rules("policy", POLICY)?;
    db.insert("member", [("ann", "staff"), ("bob", "staff")])?;
    db.insert("grant", [("staff", "wiki"), ("board", "wiki")])?;

    let (service, is_closing) = (Service::start(&mut db)?, AtomicBool::new(false));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                while !is_closing.load(Ordering::Relaxed) {
                    assert!(service.allows("ann", "wiki").expect("the goal fits every policy"));
                }
            });
        }
        let written = write(&mut db, &service);
        is_closing.store(true, Ordering::Relaxed);
        written
    })?;

    let file = std::env::temp_dir().join(format!("access-{}.fixplan", std::process::id()));
    db.save(&file)?;
    let restarted = Service::start(&mut Database::open(&file)?)?;
    for user in ["ann", "bob"] {
        println!("After a restart, {user} may read the wiki: {}", restarted.allows(user, "wiki")?);
    }
    _ = std::fs::remove_file(file);
    Ok(())
}
