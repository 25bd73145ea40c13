# Varnish in front of sagrada servers that share one PostgreSQL. Change the two addresses, and add
# a backend for each further server.
vcl 4.1;

import directors;

probe health {
    .url = "/healthz";
    .interval = 1s;
    .timeout = 2s;
    .window = 2;
    .threshold = 1;
    .initial = 1;
}

backend first {
    .host = "127.0.0.1:8081";
    .probe = health;
}

backend second {
    .host = "127.0.0.1:8082";
    .probe = health;
}

sub vcl_init {
    new readers = directors.round_robin();
    readers.add_backend(first);
    readers.add_backend(second);

    # Writers stay with one server, which shows their writes at once.
    new writers = directors.fallback();
    writers.add_backend(first);
    writers.add_backend(second);
}

sub vcl_recv {
    set req.backend_hint = readers.backend();
    if (req.url ~ "^/api/v1/tags/[^/]+/events") {
        return (pipe);
    }
    # A nopayloaddb client reads these between the steps of a write.
    if ((req.method != "GET" && req.method != "HEAD") ||
        (req.url ~ "^/api/cdb_rest/" && req.url !~ "^/api/cdb_rest/(payloadiovs/|payload-iovs/query/|globalTags)")) {
        set req.backend_hint = writers.backend();
        return (pass);
    }
    # A client asks this of an answer that did not match its hash.
    if (req.http.Cache-Control ~ "no-cache" && req.url ~ "^/api/v1/(pages|payloads)/") {
        set req.hash_always_miss = true;
    }
    # Also with a token: a server whose reads are closed marks its answers `private`.
    return (hash);
}

sub vcl_backend_fetch {
    if (bereq.method != "GET" || bereq.url ~ "^/api/v1/(verify|uses|tags/[^/]+/(export|diff))") {
        set bereq.first_byte_timeout = 1h;
    }
}

sub vcl_backend_response {
    if (bereq.uncacheable) {
        return (deliver);
    }
    if (beresp.status != 200 || beresp.http.Cache-Control ~ "private|no-store") {
        set beresp.uncacheable = true;
        set beresp.ttl = 1s;
    } else if (beresp.http.Cache-Control !~ "immutable") {
        # With a server's own 0.1 s, a write is seen everywhere within a second. What has expired
        # is kept only to be revalidated by its ETag.
        set beresp.ttl = 0.5s;
        set beresp.grace = 0s;
        set beresp.keep = 1m;
    }
    return (deliver);
}

# A read that met a dead server goes to the next.
sub vcl_backend_error {
    if (bereq.method == "GET" && bereq.retries < 2) {
        set bereq.backend = readers.backend();
        return (retry);
    }
    # The status after which both sagrada's and nopayloaddb's clients try again.
    set beresp.status = 504;
    set beresp.http.Content-Type = "application/json";
    set beresp.body = """{"code": "unreachable", "message": "no server answers", "detail": "no server answers", "notes": []}""";
    return (deliver);
}
