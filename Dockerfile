FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    make build && cp target/release/tocsin /tocsin

FROM gcr.io/distroless/cc-debian12:nonroot
COPY --from=build /tocsin /bin/tocsin
# A number, because the kubelet cannot tell from a name that it is not root.
USER 65532:65532
ENTRYPOINT ["/bin/tocsin"]
