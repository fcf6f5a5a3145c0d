use std::time::{Duration, UNIX_EPOCH};

use crate::support::*;

#[test]
fn format_1_stays_as_it_is() {
    assert_eq!(lines([answered(1), end(1)]), include_str!("format-1.jsonl"));
}

#[test]
fn a_clock_out_of_range_still_gives_a_record() {
    let record = attempt(1, |attempt| {
        attempt.received = UNIX_EPOCH - Duration::from_secs(1);
        attempt.decided = UNIX_EPOCH + Duration::from_secs(1 << 40);
    });
    let times = r#""1970-01-01T00:00:00.000Z","decided":"9999-12-31T23:59:59.000Z""#;
    assert!(record.to_line().contains(times));
}
