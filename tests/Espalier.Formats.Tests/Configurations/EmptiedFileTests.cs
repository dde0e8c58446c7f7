namespace Espalier.Formats.Tests;

public sealed class EmptiedFileTests : IDisposable
{
    private const string Lineup = "channels: [{ group: 239.1.1.1 }]";

    private readonly ScratchFolder folder = new();

    /// <summary>Each character stands for one byte.</summary>
    public static TheoryData<string> Remains =>
    [
        "", " \r\n\n  ", "\t\n", "# Exported on Monday\n", "\0\0\0\0\0\0\0\0", "\0\0\0\n", "\u00ef\u00bb\u00bf",
        "\u00ff\u00fe", "\u00ff\u00fe\r\0\n\0", "---\n...\n", "null\n", "channels:\n", "channels:\n  - \n",
    ];

    public void Dispose() => folder.Dispose();

    [Theory]
    [MemberData(nameof(Remains))]
    public void What_a_failed_export_leaves_is_valid_at_the_start_but_not_as_an_edit(string remains)
    {
        var path = folder.Write("tv.yaml", Lineup);
        var running = ConfigurationFile.Read(path);

        folder.Write("tv.yaml", System.Text.Encoding.Latin1.GetBytes(remains));

        Assert.Matches(@"tv.yaml: the file has been emptied.* write \{} in it$", Given.ErrorMessage(running.ReadAgain));
        Assert.Empty(ConfigurationFile.Read(path).Configuration.Channels);
    }

    [Theory]
    [InlineData("{}")]
    [InlineData("# None today\n{ }\n")]
    [InlineData("channels: []")]
    public void An_edit_may_say_that_there_is_nothing(string text)
    {
        var running = ConfigurationFile.Read(folder.Write("tv.yaml", Lineup));

        folder.Write("tv.yaml", text);

        Assert.Empty(running.ReadAgain().Configuration.Channels);
    }

    [Fact]
    public void One_of_several_files_may_stay_empty_but_not_become_so()
    {
        var running = ConfigurationFile.Read(folder.Write("a.yaml", Lineup), folder.Write("b.yaml", "")).ReadAgain();
        folder.Write("b.yaml", "refine: true");
        running = running.ReadAgain();

        folder.Write("b.yaml", "");

        Assert.Contains("b.yaml: the file has been emptied", Given.ErrorMessage(running.ReadAgain));
    }

    [Theory]
    [InlineData("")]
    [InlineData("\0\0\0\0")]
    [InlineData("#EXTM3U\n")]
    [InlineData("Name,Group,Rate\n")]
    public void An_emptied_playlist_is_rejected_with_the_way_to_do_without_it(string remains)
    {
        folder.Write("tv.txt", "News,239.1.1.1");
        var running = ConfigurationFile.Read(folder.Write("tv.yaml", "playlists: [tv.txt]"));

        folder.Write("tv.txt", remains);

        Assert.Matches("tv.txt: .*is empty.*take it out of 'playlists'", Given.ErrorMessage(running.ReadAgain));
    }
}
