using Espalier.Server.History;

namespace Espalier.Server.Tests;

public sealed class RetentionTests : IDisposable
{
    private readonly ScratchFolder folder = new();
    private readonly HistoryFile file;

    public RetentionTests() => file = new HistoryFile(folder.PathOf("history.db"));

    public void Dispose()
    {
        file.Dispose();
        folder.Dispose();
    }

    [Fact]
    public void Old_rows_go_but_for_the_last_of_a_viewer_who_has_not_left()
    {
        file.Append([
            Row(1, "viewer_admitted", port: 1), Row(2, "started"), Row(3, "viewer_waiting", port: 2),
            Row(4, "viewer_admitted", port: 2), Row(5, "viewer_admitted", port: 3), Row(6, "viewer_left", port: 3),
            Row(7, "link_down"), Row(20, "link_up"), Row(21, "viewer_left", port: 2),
        ]);

        Prune(At(10), Retention.MaxBytes);
        Assert.Equal([At(4), At(20), At(21)], Times());

        Prune(At(30), Retention.MaxBytes);
        Assert.Empty(Times());
    }

    [Theory]
    [InlineData("viewer_left", "channel_edited")]
    [InlineData("viewer_admitted", "channel_edited")]
    [InlineData("link_down", "link_up")]
    public void A_flood_is_cut_to_size_from_its_old_end_and_one_of_viewers_spares_the_network(string flood, string rare)
    {
        const int Rows = 30_000;
        const long MaxBytes = 1_500_000;
        file.InTransaction(() =>
            file.Append([Row(1, rare), .. Enumerable.Range(2, Rows).Select(at => Row(at, flood, (uint)at))]));
        Assert.True(Size() > MaxBytes);

        Prune(At(0), MaxBytes);

        Assert.InRange(Size(), MaxBytes / 4, MaxBytes);
        Assert.Equal(At(Rows + 1), Times()[^1]);
        Assert.Equal(flood != "link_down", Times()[0] == At(1));
    }

    private static DateTime At(int seconds) => DateTime.UnixEpoch.AddDays(1).AddSeconds(seconds);

    private static PastEvent Row(int at, string kind, uint? port = null) =>
        new(At(at), kind, "Something has happened") { Switch = "s1", Port = port, Group = "239.1.1.1" };

    private long Size()
    {
        file.Run("PRAGMA wal_checkpoint(TRUNCATE)");
        return new FileInfo(folder.PathOf("history.db")).Length;
    }

    private void Prune(DateTime oldest, long maxBytes)
    {
        for (var round = 0; Retention.Apply(file, oldest, maxBytes); round++)
        {
            Assert.True(round < 100, "It never ends.");
        }
    }

    private List<DateTime> Times() =>
        file.Select("SELECT * FROM network UNION ALL SELECT * FROM audience ORDER BY time").ConvertAll(row => row.Time);
}
