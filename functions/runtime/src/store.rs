//! Redis or Valkey, in which the replicas of a function share what they know.

use std::time::Duration;

use redis::aio::MultiplexedConnection;
use redis::{Client, Cmd, FromRedisValue, IntoConnectionInfo, RedisResult};
use tokio::sync::watch;
use tokio::time::sleep;

/// Between two pings, and between two attempts to connect.
const INTERVAL: Duration = Duration::from_secs(1);

#[derive(Debug, thiserror::Error)]
#[error("the store is unavailable")]
pub struct StoreUnavailable;

#[derive(Clone, Default, PartialEq)]
struct Settings {
    url: Option<String>,
    password: Option<String>,
}

/// While it is not connected, every request fails at once.
#[derive(Clone, Default)]
pub struct Store {
    settings: watch::Sender<Settings>,
    connection: watch::Sender<Option<MultiplexedConnection>>,
}

impl Store {
    pub(crate) fn set_url(&self, url: Option<String>) {
        self.change(|settings| settings.url = url);
    }

    pub(crate) fn set_password(&self, password: String) {
        self.change(|settings| settings.password = Some(password));
    }

    fn change(&self, change: impl FnOnce(&mut Settings)) {
        self.settings.send_if_modified(|settings| {
            let before = settings.clone();
            change(settings);
            *settings != before
        });
    }

    pub async fn get(&self, key: &str) -> Result<Option<String>, StoreUnavailable> {
        self.query(redis::cmd("GET").arg(key)).await
    }

    /// A lifetime of zero deletes the key.
    pub async fn put(
        &self,
        key: &str,
        value: &str,
        lifetime: Duration,
    ) -> Result<(), StoreUnavailable> {
        match u64::try_from(lifetime.as_millis()).unwrap_or(u64::MAX) {
            0 => self.query(redis::cmd("DEL").arg(key)).await,
            milliseconds => {
                let mut command = redis::cmd("SET");
                self.query(command.arg(key).arg(value).arg("PX").arg(milliseconds))
                    .await
            }
        }
    }

    async fn query<T: FromRedisValue>(&self, command: &Cmd) -> Result<T, StoreUnavailable> {
        let mut connection = self.connection.borrow().clone().ok_or(StoreUnavailable)?;
        let answer = command.query_async(&mut connection).await;
        answer.map_err(|_| StoreUnavailable)
    }

    /// Never returns. `on_connected` is the moment to write back what a restarted store has lost.
    pub async fn stay_connected(&self, mut on_connected: impl FnMut()) {
        let mut changes = self.settings.subscribe();
        let mut last_complaint = String::new();
        loop {
            let settings = changes.borrow_and_update().clone();
            let session = async {
                let Err(error) = self.use_connection(settings, &mut on_connected).await;
                self.connection.send_replace(None);
                if last_complaint != error.to_string() {
                    tracing::warn!(%error, "the store is unavailable");
                    last_complaint = error.to_string();
                }
                sleep(INTERVAL).await;
            };
            tokio::select! {
                () = session => {}
                _ = changes.changed() => drop(self.connection.send_replace(None)),
            }
        }
    }

    async fn use_connection(
        &self,
        settings: Settings,
        on_connected: &mut impl FnMut(),
    ) -> RedisResult<std::convert::Infallible> {
        let Some(url) = settings.url else {
            return std::future::pending().await;
        };
        let mut info = url.into_connection_info()?;
        if let Some(password) = settings.password {
            let with_password = info.redis_settings().clone().set_password(password);
            info = info.set_redis_settings(with_password);
        }
        // The client's own timeouts, of a second or less, end these and all later requests.
        let mut connection = Client::open(info)?
            .get_multiplexed_async_connection()
            .await?;
        redis::cmd("PING").exec_async(&mut connection).await?;
        tracing::info!("connected to the store");
        self.connection.send_replace(Some(connection.clone()));
        on_connected();
        loop {
            sleep(INTERVAL).await;
            redis::cmd("PING").exec_async(&mut connection).await?;
        }
    }
}
