using System.Text.Json;
using Espalier.Server.Store;
using Microsoft.Data.Sqlite;

namespace Espalier.Server.History;

/// <summary>
/// The history's SQLite file, in the format that the manual gives. Viewers' events have a table of their own, so
/// that a storm of them cannot push out the network's. Calls must not overlap.
/// </summary>
internal sealed class HistoryFile : IDisposable
{
    public const int Format = 1;

    // "EspH", which distinguishes it from the store and from any other database.
    private const int ApplicationId = 0x45737048;

    private const string Columns = """
        id INTEGER PRIMARY KEY, time INTEGER NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL, switch TEXT,
        port INTEGER, far_switch TEXT, far_port INTEGER, group_address TEXT, vlan INTEGER NOT NULL,
        group_vlan INTEGER NOT NULL, channel TEXT, host TEXT, mac TEXT, reason TEXT, is_join INTEGER NOT NULL,
        behind TEXT, missed INTEGER, lasted INTEGER
        """;

    private static readonly string Schema = $"""
        CREATE TABLE network ({Columns}) STRICT;
        CREATE TABLE audience ({Columns}) STRICT;
        CREATE TABLE notes (name TEXT PRIMARY KEY, value ANY) STRICT;
        CREATE INDEX network_by_time ON network (time);
        CREATE INDEX network_by_kind ON network (kind, time);
        CREATE INDEX audience_by_time ON audience (time);
        CREATE INDEX audience_by_viewer ON audience (switch, port, group_address, time);
        PRAGMA application_id = {ApplicationId};
        PRAGMA user_version = {Format};
        """;

    private readonly FileStream held;
    private readonly SqliteConnection database;

    /// <exception cref="SqliteException">It is damaged, or cannot be written.</exception>
    /// <exception cref="IOException">Another controller has it, or it is not in this format.</exception>
    public HistoryFile(string path)
    {
        var folder = Path.GetDirectoryName(path)!;
        PrivateFolder.Make(folder);
        held = Hold(path);
        database = new(new SqliteConnectionStringBuilder { DataSource = path, Pooling = false, DefaultTimeout = 1 }
            .ToString());
        try
        {
            database.Open();
            database.CreateFunction("in_range", (string? group, string range) =>
                IpAddress.TryParse(group, out var address) && Values.Parse<IpPrefix>(range).Contains(address));
            PrivateFolder.Make(folder);
            CreateOrCheck();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>Keeps other controllers out. SQLite's own lock would also keep out a user who only reads.</summary>
    public static FileStream Hold(string path) =>
        new($"{path}-lock", FileMode.OpenOrCreate, FileAccess.Write, FileShare.None);

    /// <summary>Whether an exception says that the file's content is not what was written.</summary>
    public static bool IsDamage(Exception failure) => failure
        is SqliteException { SqliteErrorCode: SQLitePCL.raw.SQLITE_CORRUPT or SQLitePCL.raw.SQLITE_NOTADB }
        or JsonException;

    /// <summary>Times and lengths are stored in microseconds, the times since 1970.</summary>
    public static DateTime TimeOf(long stored) => DateTime.UnixEpoch.AddTicks(stored * TimeSpan.TicksPerMicrosecond);

    public void Append(IEnumerable<PastEvent> events)
    {
        var values = $"VALUES (NULL, {string.Join(", ", Enumerable.Range(1, 18).Select(number => $"${number}"))})";
        using var network = Command($"INSERT INTO network {values}", new object?[18]);
        using var audience = Command($"INSERT INTO audience {values}", new object?[18]);
        foreach (var one in events)
        {
            var insert = one.IsAboutViewer ? audience : network;
            object?[] row =
            [
                one.Time, one.Kind, one.Text, one.Switch, one.Port, one.FarSwitch, one.FarPort, one.Group, one.Vlan,
                one.GroupVlan, one.Channel, one.Host, one.Mac, one.Reason, one.IsJoin,
                one.Behind is null ? null : JsonSerializer.Serialize(one.Behind), one.Missed, one.Lasted,
            ];
            for (var column = 0; column < row.Length; column++)
            {
                insert.Parameters[column].Value = Stored(row[column]);
            }

            insert.ExecuteNonQuery();
        }
    }

    /// <param name="sql">It selects whole rows. The arguments are <c>$1</c>, <c>$2</c> and so on.</param>
    public List<PastEvent> Select(string sql, params object?[] arguments)
    {
        using var command = Command(sql, arguments);
        using var rows = command.ExecuteReader();
        string? Text(int column) => rows.IsDBNull(column) ? null : rows.GetString(column);
        long? Number(int column) => rows.IsDBNull(column) ? null : rows.GetInt64(column);
        List<PastEvent> found = [];
        while (rows.Read())
        {
            found.Add(new(TimeOf(rows.GetInt64(1)), rows.GetString(2), rows.GetString(3))
            {
                Id = rows.GetInt64(0),
                Switch = Text(4),
                Port = (uint?)Number(5),
                FarSwitch = Text(6),
                FarPort = (uint?)Number(7),
                Group = Text(8),
                Vlan = (ushort)rows.GetInt64(9),
                GroupVlan = (ushort)rows.GetInt64(10),
                Channel = Text(11),
                Host = Text(12),
                Mac = Text(13),
                Reason = Text(14),
                IsJoin = rows.GetBoolean(15),
                Behind = Text(16) is { } list ? JsonSerializer.Deserialize<string[]>(list) : null,
                Missed = Number(17),
                Lasted = Number(18) is { } length ? TimeSpan.FromMicroseconds(length) : null,
            });
        }

        return found;
    }

    /// <returns>The first value of the first row, if there is one.</returns>
    public object? Run(string sql, params object?[] arguments)
    {
        using var command = Command(sql, arguments);
        return command.ExecuteScalar();
    }

    public DateTime? TimeFrom(string sql, params object?[] arguments) =>
        Run(sql, arguments) is long stored ? TimeOf(stored) : null;

    public object? Note(string name) => Run("SELECT value FROM notes WHERE name = $1", name);

    public DateTime? NotedTime(string name) => Note(name) is long stored ? TimeOf(stored) : null;

    public void SetNote(string name, object? value) => Run("REPLACE INTO notes VALUES ($1, $2)", name, value);

    /// <summary>Makes all of some changes, or none.</summary>
    public void InTransaction(Action work)
    {
        using var transaction = database.BeginTransaction();
        work();
        transaction.Commit();
    }

    public void Dispose()
    {
        database.Dispose();
        held.Dispose();
    }

    private static object Stored(object? value) => value switch
    {
        DateTime time => (time - DateTime.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond,
        TimeSpan length => length.Ticks / TimeSpan.TicksPerMicrosecond,
        _ => value ?? DBNull.Value,
    };

    private SqliteCommand Command(string sql, object?[] arguments)
    {
        var command = database.CreateCommand();
        command.CommandText = sql;
        foreach (var (index, argument) in arguments.Index())
        {
            command.Parameters.AddWithValue($"${index + 1}", Stored(argument));
        }

        return command;
    }

    private void CreateOrCheck()
    {
        if (Run("SELECT count(*) FROM sqlite_schema") is 0L)
        {
            Run("PRAGMA auto_vacuum = FULL");
            InTransaction(() => Run(Schema));
        }
        else if (Run("PRAGMA application_id") is not (long)ApplicationId)
        {
            throw new IOException("It is another program's database");
        }
        else if (Run("PRAGMA user_version") is not (long)Format and var other)
        {
            throw new IOException($"Its format is {other}, and this release reads {Format}");
        }

        // A power cut can cost the last events, and cannot damage the file.
        Run("PRAGMA journal_mode = WAL");
        Run("PRAGMA synchronous = NORMAL");
        Run("PRAGMA journal_size_limit = 8000000");
    }
}
