//! Locations from the field, and the PSAP's way of fetching them.

use std::net::UdpSocket;
use std::path::Path;

use tocsin_sip::{Hop, Name};

use crate::support::*;

#[test]
fn a_psap_can_fetch_the_location_for_as_long_as_the_call_lasts() {
    let psaps = Psaps::on("127.0.0.1");
    let up = Up::start(&psaps.manifests());
    let (phone, hop) = (Peer::on("127.0.0.1"), Hop::udp(up.sip()));
    let access = format!("3GPP-E-UTRAN-FDD;utran-cell-id-3gpp={GRAZ_CELL}");
    phone.ask(|phone| {
        phone.dial("call", "tel:112", "", hop, |invite| {
            invite.append(Name::PAccessNetworkInfo, access);
        });
    });
    eventually(|| phone.ask(|phone| phone.calls["call"].status));

    let invite = psaps.0[1].ask(|psap| psap.requests("INVITE")[0].clone());
    let uri = invite.addresses(Name::Geolocation).last().unwrap().uri;
    let server = up.addresses["http"][0];
    let path = uri.strip_prefix(&format!("http://{server}")).unwrap();
    let request = r#"<locationRequest xmlns="urn:ietf:params:xml:ns:geopriv:held"/>"#;
    let (post, plain) = (format!("POST {path}"), format!("GET {path}"));
    for (request, headers, body, media_type) in [
        (
            &post,
            "Content-Type: application/held+xml\r\n",
            request,
            "held+xml",
        ),
        (&plain, "", "", "held+xml"),
        (&plain, "Accept: application/pidf+xml\r\n", "", "pidf+xml"),
    ] {
        let response = http(server, request, headers, body).unwrap();
        assert!(response.contains(&format!("content-type: application/{media_type}")));
        assert!(response.contains("47.0707 15.4395"), "{response}");
    }

    let (record, _) = path.split_once('-').unwrap();
    assert!(up.get(&format!("{record}-{:032x}", 1)).contains(" 404 "));
    phone.ask(|phone| phone.hang_up_all());
    eventually(|| up.get(path).contains(" 404 ").then_some(()));
}

/// Fills in the placeholders of a file, which is not always UTF-8.
fn filled(template: &[u8], values: &[(&str, String)]) -> Vec<u8> {
    let head_end = template.windows(4).position(|bytes| bytes == b"\r\n\r\n");
    let (head, body) = template.split_at(head_end.unwrap() + 4);
    let mut head: String = head.iter().copied().map(char::from).collect();
    for (name, value) in values.iter().chain(&[("LEN", body.len().to_string())]) {
        head = head.replace(&format!("{{{name}}}"), value);
    }
    head.chars()
        .map(|c| c as u8)
        .chain(body.iter().copied())
        .collect()
}

#[test]
fn each_invite_from_the_field_reaches_its_trunk() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/field");
    let Ok(index) = std::fs::read_to_string(folder.join("index.tsv")) else {
        return say_skipped("the INVITEs from the field");
    };
    let psaps = Psaps::on("127.0.0.1");
    let up = Up::start(&psaps.manifests());
    let phone = UdpSocket::bind("127.0.0.1:0").unwrap();
    let mut expected = [0; 3];
    for row in index.lines().skip(1) {
        let columns: Vec<_> = row.split('\t').collect();
        let (file, trunk) = (columns[0], columns[1]);
        let values = [
            ("UE", phone.local_addr().unwrap().to_string()),
            ("PCSCF", up.sip().to_string()),
            ("BRANCH", file.to_owned()),
            ("CALLID", file.to_owned()),
        ];
        let invite = filled(&std::fs::read(folder.join(file)).unwrap(), &values);
        let before = psaps.calls();
        phone.send_to(&invite, up.sip()).unwrap();
        expected[usize::from(trunk == "graz")] += 1;
        let after = eventually(|| Some(psaps.calls()).filter(|after| *after != before));
        assert_eq!(after, expected, "{row}");
    }
    assert!(expected[0] > 0 && expected[1] > 0);
}
