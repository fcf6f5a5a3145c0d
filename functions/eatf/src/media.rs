//! Keeps the PSAP's media session one and the same across a transfer (RFC 3264 section 8).
//!
//! Until a transfer, session descriptions pass untouched. After it, each side goes on seeing its
//! own number and order of streams, of which only speech is left.

use tocsin_sip::{Draft, Message};

use crate::sessions::Side;

pub const SDP: &str = "application/sdp";

#[derive(Clone, Default)]
pub struct Media {
    /// The `o=` line that the PSAP last got.
    origin: String,
    /// The `m=` lines of the PSAP's session.
    remote_streams: Vec<String>,
    /// Those of the MSC server's, once there is one.
    access_streams: Option<Vec<String>>,
}

impl Media {
    pub fn offered_by(invite: &Message) -> Self {
        let mut media = Self::default();
        if let Some(part) = invite.body().part(SDP) {
            media.note(&String::from_utf8_lossy(part.content));
        }
        media
    }

    /// The media after this transfer, and the offer for the PSAP. `None` if it offers no audio.
    pub fn transferred(&self, invite: &Message) -> Option<(Self, String)> {
        let sdp = String::from_utf8_lossy(invite.body().part(SDP)?.content);
        sdp.lines().find(|line| is_audio(line))?;
        let mut media = self.clone();
        let offer = media.for_remote(&sdp);
        Some((media, offer))
    }

    /// Handles the description, if any, in a message that came from `side`.
    pub fn pass(&mut self, side: Side, message: &Message, draft: &mut Draft) {
        let Some(part) = message.body().part(SDP) else {
            return;
        };
        let sdp = String::from_utf8_lossy(part.content);
        let rewritten = match (&self.access_streams, side) {
            (None, Side::Remote) => return,
            (None, _) => return self.note(&sdp),
            (Some(access_streams), Side::Remote) => {
                self.remote_streams = streams(&sdp);
                fit(&sdp, None, access_streams)
            }
            (Some(_), _) => self.for_remote(&sdp),
        };
        message
            .body()
            .replace_part(draft, &part, rewritten.as_bytes());
    }

    fn note(&mut self, sdp: &str) {
        let origin = sdp.lines().find(|line| line.starts_with("o="));
        self.origin = origin.unwrap_or_default().to_owned();
        self.remote_streams = streams(sdp);
    }

    fn for_remote(&mut self, sdp: &str) -> String {
        let next = next_version(&self.origin);
        let rewritten = fit(sdp, next.as_deref(), &self.remote_streams);
        self.note(&rewritten);
        self.access_streams = Some(streams(sdp));
        rewritten
    }
}

fn streams(sdp: &str) -> Vec<String> {
    let lines = sdp.lines().filter(|line| line.starts_with("m="));
    lines.map(Into::into).collect()
}

fn is_audio(line: &str) -> bool {
    line.starts_with("m=audio ")
}

fn next_version(origin: &str) -> Option<String> {
    let mut fields: Vec<&str> = origin.split(' ').collect();
    let version = fields.get(2)?.parse::<u128>().ok()?.checked_add(1)?;
    let version = version.to_string();
    fields[2] = &version;
    Some(fields.join(" "))
}

/// `sdp` with its audio in the place of the first audio among `streams`, and the others disabled.
fn fit(sdp: &str, origin: Option<&str>, streams: &[String]) -> String {
    let lines = || sdp.lines().filter(|line| !line.is_empty());
    let mut fitted: Vec<String> = Vec::new();
    for line in lines().take_while(|line| !line.starts_with("m=")) {
        let replacement = origin.filter(|_| line.starts_with("o="));
        fitted.push(replacement.unwrap_or(line).to_owned());
    }
    // Every stream needs an address, a disabled one too (RFC 8866 section 5.7).
    let has_address = fitted.iter().any(|line| line.starts_with("c="));

    let mut from_audio = lines().skip_while(|line| !is_audio(line));
    let first = from_audio.next();
    let attributes = from_audio.take_while(|line| !line.starts_with("m="));
    let mut audio = first.map(|first| [first].into_iter().chain(attributes).map(String::from));
    for stream in streams {
        if let Some(audio) = audio.take_if(|_| is_audio(stream)) {
            fitted.extend(audio);
        } else {
            fitted.push(disabled(stream));
            fitted.extend((!has_address).then(|| "c=IN IP4 0.0.0.0".to_owned()));
        }
    }
    fitted.extend(audio.into_iter().flatten());
    fitted.join("\r\n") + "\r\n"
}

fn disabled(stream: &str) -> String {
    let mut fields = stream.splitn(3, ' ');
    let kind = fields.next().unwrap_or_default();
    format!("{kind} 0 {}", fields.nth(1).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    const PHONE: &str =
        "v=0\no=ue 7 41 IN IP4 a\nc=IN IP4 a\nm=text 2 RTP/AVP 98\nm=audio 4 RTP/AVP 104\n";
    const MSC: &str = "v=0\no=msc 1 1 IN IP4 b\nc=IN IP4 b\nm=audio 6 RTP/AVP 8\na=ptime:20\n";

    #[test]
    fn the_psap_keeps_its_origin_and_its_order_of_streams() {
        let mut media = Media::default();
        media.note(PHONE);
        for version in [42, 43] {
            let expected = format!(
                "v=0\no=ue 7 {version} IN IP4 a\nc=IN IP4 b\nm=text 0 RTP/AVP 98\nm=audio 6 RTP/AVP 8\na=ptime:20\n"
            );
            assert_eq!(media.for_remote(MSC), expected.replace('\n', "\r\n"));
        }
    }

    #[test]
    fn the_msc_server_sees_only_its_own_stream() {
        let expected = "v=0\r\no=ue 7 41 IN IP4 a\r\nc=IN IP4 a\r\nm=audio 4 RTP/AVP 104\r\n";
        assert_eq!(fit(PHONE, None, &streams(MSC)), expected);
    }
}
