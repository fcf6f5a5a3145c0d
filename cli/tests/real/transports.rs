//! UDP and TCP, IPv4 and IPv6, and what else arrives at a port.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream, UdpSocket};

use tocsin_sip::{Hop, Transport};

use crate::support::*;

fn dial(phone: &Peer, hop: Hop, body_size: usize) {
    phone.ask(move |phone| {
        phone.dial("call", "urn:service:sos", "", hop, |invite| {
            invite.set_body("application/octet-stream", vec![0xff; body_size]);
        });
    });
    let status = eventually(|| phone.ask(|phone| phone.calls["call"].status));
    assert_eq!(status, 200);
}

#[test]
fn the_largest_call_crosses_between_any_families_and_transports_and_the_psap_ends_it() {
    let has_ipv6 = UdpSocket::bind("[::1]:0").is_ok();
    let families = ["127.0.0.1", "::1"];
    let families = if has_ipv6 {
        &families[..]
    } else {
        say_skipped("IPv6 on loopback");
        &families[..1]
    };
    for (phone_ip, psap_ip) in families.iter().zip(families.iter().rev()) {
        for transport in [Transport::Udp, Transport::Tcp] {
            let psaps = Psaps::on(psap_ip);
            let national = &psaps.0[2];
            let uri = national.address.to_string();
            let with_transport = format!("{uri}{}", transport.uri_param());
            let sip = SocketAddr::new(phone_ip.parse().unwrap(), 0).to_string();
            let up = Up::with(
                &["--sip", &sip],
                &psaps.manifests().replace(&uri, &with_transport),
            );

            let phone = Peer::on(phone_ip);
            dial(&phone, Hop::new(transport, up.sip()), 65_000);
            let invite = national.ask(|psap| psap.requests("INVITE")[0].clone());
            assert_eq!(invite.body().bytes(), [0xff; 65_000]);
            eventually(|| national.ask(|psap| psap.requests("ACK").pop().cloned()));
            national.ask(|psap| psap.hang_up_all());
            eventually(|| phone.ask(|phone| phone.requests("BYE").pop().cloned()));
        }
    }
}

#[test]
fn a_trunk_may_be_a_host_name() {
    let psaps = Psaps::on("127.0.0.1");
    let up = Up::start(&psaps.manifests().replace("@127.0.0.1", "@localhost"));
    call(up.sip(), &["--at", VIENNA, "--tcp"]);
    assert_eq!(psaps.calls(), [1, 0, 0]);
}

#[test]
fn noise_is_counted_a_ping_answered_and_calls_go_on() {
    let psaps = Psaps::on("127.0.0.1");
    let up = Up::start(&psaps.manifests());
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    for noise in [
        b"".as_slice(),
        b"\r\n\r\n",
        b"\x00\x01\xff",
        b"INVITE x SIP/2.0\r\n\r\n",
    ] {
        socket.send_to(noise, up.sip()).unwrap();
    }

    let mut stream = TcpStream::connect(up.sip()).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(b"\r\n\r\n").unwrap();
    let mut pong = [0; 2];
    stream.read_exact(&mut pong).unwrap();
    assert_eq!(&pong, b"\r\n");
    stream
        .write_all(b"INVITE x SIP/2.0\r\nl: many\r\n\r\n")
        .unwrap();
    assert_eq!(
        stream.read(&mut pong).unwrap(),
        0,
        "a stream that cannot be framed is closed"
    );

    call(up.sip(), &[]);
    let counted = r#"tocsin_dropped_messages_total{function="pcscf",reason="unreadable"} 2"#;
    assert!(up.get("/metrics").contains(counted));
}
