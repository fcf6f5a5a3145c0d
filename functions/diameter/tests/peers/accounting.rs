//! Rf through freeDiameter, as tshark reads it.

use std::time::{Duration, UNIX_EPOCH};

use tocsin_diameter::rf::{Client, Report, Request, SetUp};
use tocsin_diameter::testing::{self, Command, FreeDiameter, Script, StandIn};

use crate::support::{HOST, skip_unless, until};
use crate::tshark;

#[tokio::test]
async fn tshark_decodes_every_rf_request_relayed_by_freediameter() {
    if skip_unless(FreeDiameter::is_available(), FreeDiameter::NEEDS)
        || skip_unless(tshark::is_available(), "tshark")
    {
        return;
    }
    let server = StandIn::start("cdf", Script::default()).unwrap();
    let agent = FreeDiameter::start(&[&server]).unwrap();
    let client = Client::start(testing::settings(HOST, &[agent.address()]));
    until(|| client.is_connected()).await;
    let noon = UNIX_EPOCH + Duration::from_secs(1_772_366_400);
    let set_up = SetUp {
        received: noon,
        calling: vec!["tel:+436641234567".into()],
        called: "sip:wien.example.at".into(),
        requested: "urn:service:sos".into(),
        charging_id: Some("icid-1".into()),
        access: Some("3GPP-E-UTRAN".into()),
    };
    for report in [
        Report::Start(set_up.clone()),
        Report::Stop,
        Report::Event(set_up, 486),
    ] {
        let request = Request {
            session: format!("{HOST};1;1"),
            call_id: "call-1".into(),
            at: noon + Duration::from_secs(2),
            report,
        };
        client.account(&request, false).await.unwrap();
    }

    let trees = tshark::decode(&server.received(Command::Acr));
    let decided = "Mar  1, 2026 12:00:02.000000000 UTC";
    for tree in &trees {
        tree.assert("Acct-Application-Id", &["Diameter Base Accounting (3)"]);
        tree.assert("Service-Context-Id", &["32260@3gpp.org"]);
        tree.assert("Node-Functionality", &["E-CSCF (11)"]);
        tree.assert("Role-Of-Node", &["ORIGINATING_ROLE (0)"]);
        tree.assert("User-Session-ID", &["call-1"]);
        tree.assert("Event-Timestamp", &[decided]);
    }
    let (start, stop, event) = (&trees[0], &trees[1], &trees[2]);
    for tree in [start, event] {
        tree.assert("Accounting-Record-Number", &["0"]);
        tree.assert_shows("SIP-Method: INVITE");
        tree.assert("Calling-Party-Address", &["tel:+436641234567"]);
        tree.assert("Called-Party-Address", &["sip:wien.example.at"]);
        tree.assert("Requested-Party-Address", &["urn:service:sos"]);
        tree.assert("IMS-Charging-Identifier", &["icid-1"]);
        tree.assert_shows("Access-Network-Information(1263)");
        tree.assert(
            "SIP-Request-Timestamp",
            &["Mar  1, 2026 12:00:00.000000000 UTC"],
        );
        tree.assert("SIP-Response-Timestamp", &[decided]);
    }
    start.assert("Accounting-Record-Type", &["Start Record (2)"]);
    start.assert("Cause-Code", &[]);
    stop.assert("Accounting-Record-Type", &["Stop Record (4)"]);
    stop.assert("Accounting-Record-Number", &["1"]);
    stop.assert_shows("SIP-Method: BYE");
    stop.assert("Cause-Code", &["Normal end of session (0)"]);
    event.assert("Accounting-Record-Type", &["Event Record (1)"]);
    event.assert_shows("(486)");
}
