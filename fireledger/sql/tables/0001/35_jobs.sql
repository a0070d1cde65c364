-- What the periodic job follows, has fetched, and last met. It changes only together with the data.

CREATE TABLE fire_work.feeds (
    id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    source text NOT NULL,
    area text NOT NULL,
    first_day date NOT NULL,
    UNIQUE (source, area)
);

CREATE TABLE fire_work.fetched (
    feed_id int NOT NULL REFERENCES fire_work.feeds ON DELETE CASCADE,
    name text NOT NULL,
    file_id int NOT NULL REFERENCES fire_work.files ON DELETE CASCADE,
    first_day date NOT NULL,
    last_day date NOT NULL,
    settled boolean NOT NULL,  -- false if it was fetched while it could still change
    PRIMARY KEY (feed_id, name)
);
CREATE INDEX ON fire_work.fetched (file_id);

-- The last run with each set of sources, so that one job does not hide another's failures.
CREATE TABLE fire_work.jobs (
    sources text[] PRIMARY KEY,
    feed_ids int[] NOT NULL,
    finished_at timestamptz NOT NULL,
    failures jsonb NOT NULL
);
