use std::fs;
use std::io::{BufRead, BufReader};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use tocsin_records::Settings;

use crate::support::*;

fn to_file(path: &Path) -> Settings {
    Settings {
        file: Some(path.to_owned()),
        ..Settings::default()
    }
}

#[track_caller]
fn until_holds(path: &Path, expected: &str) {
    until(|| fs::read_to_string(path).is_ok_and(|text| text == expected));
}

fn accept(listener: &TcpListener) -> BufReader<TcpStream> {
    let (stream, _) = listener.accept().unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    BufReader::new(stream)
}

fn next_line(stream: &mut impl BufRead) -> String {
    let mut line = String::new();
    stream.read_line(&mut line).unwrap();
    line
}

#[test]
fn the_file_is_private_and_survives_rotation() {
    let folder = tempfile::tempdir().unwrap();
    let (path, rotated) = (folder.path().join("calls"), folder.path().join("calls.1"));
    let (recorder, _) = recorder(to_file(&path));
    recorder.write(end(1));
    until_holds(&path, &end(1).to_line());
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);

    fs::rename(&path, &rotated).unwrap();
    recorder.write(end(2));
    until_holds(&path, &end(2).to_line());
    until_holds(&rotated, &end(1).to_line());

    // As logrotate's copytruncate does.
    fs::write(&path, "").unwrap();
    recorder.write(end(3));
    until_holds(&path, &end(3).to_line());
}

#[tokio::test]
async fn flush_waits_for_a_record_that_follows_half_a_line() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "{\"form").unwrap();
    let (recorder, _) = recorder(to_file(file.path()));
    recorder.write(end(1));
    recorder.flush().await;
    let expected = format!("{{\"form\n{}", end(1).to_line());
    assert_eq!(fs::read_to_string(&file).unwrap(), expected);
}

#[test]
fn a_dead_sink_drops_its_oldest_and_keeps_the_rest_through_a_change() {
    let folder = tempfile::tempdir().unwrap();
    let (recorder, losses) = recorder(to_file(&folder.path().join("missing/calls")));
    (0..10_005).for_each(|number| recorder.write(end(number)));
    for _ in 0..5 {
        assert_eq!(losses.recv_timeout(PATIENCE), Ok("file"));
    }
    let path = folder.path().join("calls");
    recorder.configure(to_file(&path));
    until_holds(&path, &lines((5..10_005).map(end)));
    assert!(losses.try_recv().is_err());
}

#[test]
fn a_buffer_is_limited_in_bytes_and_lost_when_its_sink_is_turned_off() {
    let folder = tempfile::tempdir().unwrap();
    let (recorder, losses) = recorder(to_file(&folder.path().join("missing/calls")));
    let large = attempt(1, |attempt| attempt.call_id = "x".repeat(4 << 20));
    (0..4).for_each(|_| recorder.write(large.clone()));
    assert_eq!(losses.recv_timeout(PATIENCE), Ok("file"));
    recorder.configure(Settings::default());
    assert!(!recorder.is_enabled());
    for _ in 0..3 {
        assert_eq!(losses.recv_timeout(PATIENCE), Ok("file"));
    }
}

#[test]
fn the_collector_is_reconnected_and_not_held_up_by_a_dead_file() {
    let folder = tempfile::tempdir().unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let settings = Settings {
        collector: Some(listener.local_addr().unwrap().to_string()),
        ..to_file(&folder.path().join("missing/calls"))
    };
    let (recorder, _) = recorder(settings.clone());
    recorder.write(end(1));
    let mut first = accept(&listener);
    assert_eq!(next_line(&mut first), end(1).to_line());
    recorder.configure(settings);
    recorder.write(end(2));
    assert_eq!(next_line(&mut first), end(2).to_line());

    drop(first);
    (3..6).for_each(|number| recorder.write(end(number)));
    let mut second = accept(&listener);
    for number in 3..6 {
        assert_eq!(next_line(&mut second), end(number).to_line());
    }
}
