using Microsoft.Data.Sqlite;

namespace Espalier.Server.Store;

/// <summary>
/// The store of a standalone controller: one SQLite file, made at the first write and then held locked.
/// </summary>
internal sealed class SqliteStore(string folder) : IStore
{
    public const string FileName = "state.db";

    // "Espl", which distinguishes our file from any other database.
    private const int ApplicationId = 0x4573706C;

    private SqliteConnection? connection;

    public string Name { get; } = Path.GetFullPath(Path.Combine(folder, FileName));

    /// <summary>Step n takes the schema from version n to n + 1. Steps are only ever added.</summary>
    public ImmutableArray<string> Migrations { get; init; } =
    [
        "CREATE TABLE entries (key TEXT PRIMARY KEY, value TEXT NOT NULL) STRICT, WITHOUT ROWID",
    ];

    /// <summary>The file's largest size, in pages of 4 KiB. At that size SQLite reports a full disk.</summary>
    public int MaxPages { get; init; } = 1 << 18;

    public Task<IReadOnlyDictionary<string, string>> LoadAsync() => Task.Run<IReadOnlyDictionary<string, string>>(() =>
    {
        var entries = new Dictionary<string, string>();
        if (Exists())
        {
            Use(database =>
            {
                using var select = new SqliteCommand("SELECT key, value FROM entries", database);
                using var rows = select.ExecuteReader();
                while (rows.Read())
                {
                    entries[rows.GetString(0)] = rows.GetString(1);
                }
            });
        }

        return entries;
    });

    public Task WriteAsync(string key, string? value) => Task.Run(() => Use(database => Write(database, key, value)));

    public Task ReplaceAsync(IReadOnlyDictionary<string, string> entries) => Task.Run(() => Use(database =>
    {
        using var transaction = database.BeginTransaction();
        Run(database, "DELETE FROM entries");
        foreach (var (key, value) in entries)
        {
            Write(database, key, value);
        }

        transaction.Commit();
    }));

    public void Dispose() => connection?.Dispose();

    private static void Write(SqliteConnection database, string key, string? value)
    {
        using var write = database.CreateCommand();
        write.CommandText =
            value is null ? "DELETE FROM entries WHERE key = $key" : "REPLACE INTO entries VALUES ($key, $value)";
        write.Parameters.AddWithValue("$key", key);
        write.Parameters.AddWithValue("$value", value ?? "");
        write.ExecuteNonQuery();
    }

    private static object? Run(SqliteConnection database, string sql)
    {
        using var command = database.CreateCommand();
        command.CommandText = sql;
        return command.ExecuteScalar();
    }

    /// <summary>A folder that this user may not read is not taken for an empty one.</summary>
    private bool Exists()
    {
        try
        {
            return Directory.Exists(folder) && Directory.GetFiles(folder, FileName) is [_];
        }
        catch (UnauthorizedAccessException)
        {
            throw Failed(StoreFault.Unusable, "is another user's; start as that user, or choose another --state");
        }
    }

    private void Use(Action<SqliteConnection> work)
    {
        try
        {
            work(connection ??= Open());
        }
        catch (SqliteException failure)
        {
            throw failure.SqliteErrorCode switch
            {
                SQLitePCL.raw.SQLITE_FULL => Failed(StoreFault.Full, "cannot grow: the disk is full"),
                SQLitePCL.raw.SQLITE_BUSY =>
                    Failed(StoreFault.Unavailable, "is in use by another controller; give each its own --state"),
                SQLitePCL.raw.SQLITE_CORRUPT or SQLitePCL.raw.SQLITE_NOTADB => Damaged(),
                _ => Failed(StoreFault.Unavailable, $"cannot be used: {failure.Message}"),
            };
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw Failed(StoreFault.Unavailable, $"cannot be made: {failure.Message}");
        }
    }

    private SqliteConnection Open()
    {
        PrivateFolder.Make(Path.GetDirectoryName(Name)!);
        var address = new SqliteConnectionStringBuilder { DataSource = Name, Pooling = false, DefaultTimeout = 1 };
        var database = new SqliteConnection(address.ToString());
        try
        {
            database.Open();
            Run(database, "PRAGMA locking_mode = EXCLUSIVE");
            Run(database, "PRAGMA synchronous = EXTRA");
            Run(database, $"PRAGMA max_page_count = {MaxPages}");

            // One transaction holds the checks and every step, so a failure leaves the file as it was.
            Run(database, "BEGIN EXCLUSIVE");
            Migrate(database);
            Run(database, "COMMIT");
            PrivateFolder.Make(Path.GetDirectoryName(Name)!);
            return database;
        }
        catch
        {
            database.Dispose();
            throw;
        }
    }

    private void Migrate(SqliteConnection database)
    {
        var version = (long)Run(database, "PRAGMA user_version")!;
        var empty = version == 0 && Run(database, "SELECT count(*) FROM sqlite_schema") is 0L;
        if (!empty && Run(database, "PRAGMA application_id") is not (long)ApplicationId)
        {
            throw Failed(StoreFault.Unusable, "is another program's database; choose another --state");
        }

        if (version > Migrations.Length)
        {
            throw Failed(
                StoreFault.Unusable,
                $"was written by a newer Espalier: its schema is {version}, "
                + $"and this one reads up to {Migrations.Length}");
        }

        if (version < 0 || Run(database, "PRAGMA integrity_check") is not "ok")
        {
            throw Damaged();
        }

        for (var step = (int)version; step < Migrations.Length; step++)
        {
            Run(database, Migrations[step]);
            Run(database, $"PRAGMA application_id = {ApplicationId}");
            Run(database, $"PRAGMA user_version = {step + 1}");
        }
    }

    private StoreException Damaged() => Failed(
        StoreFault.Unusable, "is damaged, and has been left as it is; restore a copy, or move it away to start empty");

    private StoreException Failed(StoreFault fault, string what) => new(fault, $"The store {Name} {what}.");
}
