using System.Text;

namespace Espalier.Formats.Tests;

public sealed class TextFileTests : IDisposable
{
    private const string Clean = "name,group\nTélé Köln,239.1.1.1\n";

    private readonly ScratchFolder folder = new();

    static TextFileTests() => Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-8", false)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-32", true)]
    public void Unicode_reads_alike_in_every_form_and_without_a_warning(string name, bool marked)
    {
        var encoding = Encoding.GetEncoding(name);
        var file = Read([.. marked ? encoding.GetPreamble() : [], .. encoding.GetBytes(Clean)]);

        Assert.Equal(Clean, file.Text);
        Assert.Empty(file.Warnings());
    }

    [Theory]
    [InlineData("\r\n")]
    [InlineData("\r")]
    [InlineData("\r\r\n")]
    public void Every_line_end_becomes_a_line_feed(string end) =>
        Assert.Equal(Clean, Read(Encoding.UTF8.GetBytes(Clean.Replace("\n", end))).Text);

    [Theory]
    [InlineData("windows-1252", "Télé Köln")]
    [InlineData("gbk", "中央电视台新闻频道")]
    [InlineData("windows-1250", "ČT")]
    [InlineData("ks_c_5601-1987", "똠방각하 드라마")]
    [InlineData("windows-1251", "Первый канал")]
    [InlineData("shift_jis", "東京テレビ")]
    public void A_code_page_is_guessed_and_the_guess_is_reported_with_its_line(string page, string name)
    {
        var file = Read(Encoding.GetEncoding(page).GetBytes($"name,group\n{name},239.1.1.1\n"));

        Assert.Contains(name, file.Text);
        Assert.Contains(":2: not UTF-8, so read as", Assert.Single(file.Warnings()));
    }

    [Theory]
    [InlineData(1250, "cp1250", "Šiška TV, čaj")]
    [InlineData(936, "gbk", "体育")]
    [InlineData(1200, "utf-16", "Köln")]
    [InlineData(949, "cp949", "똠")]
    [InlineData(949, "windows-949", "똠")]
    public void A_named_code_page_is_used(int page, string name, string text)
    {
        var file = Read(Encoding.GetEncoding(page).GetBytes(text), name);

        Assert.Equal(text, file.Text);
        Assert.Empty(file.Warnings());
    }

    [Theory]
    [InlineData("Zürich")]
    [InlineData("Tromsø")]
    [InlineData("30 µs")]
    public void UTF8_with_a_single_accent_is_not_taken_for_a_code_page(string text) =>
        Assert.Equal(text, Read(Encoding.UTF8.GetBytes(text)).Text);

    [Fact]
    public void A_guess_from_too_little_text_shows_what_it_gave_and_names_the_remedy() => Assert.Matches(
        ":2: not UTF-8, so read as .*, which gives '.+'; if that is wrong, name its encoding",
        Assert.Single(Read(Encoding.GetEncoding("gbk").GetBytes("name,group\n体育,239.1.1.1")).Warnings()));

    [Fact]
    public void A_byte_order_mark_wins_over_a_named_code_page() =>
        Assert.Equal(Clean, Read([.. Encoding.UTF8.Preamble, .. Encoding.UTF8.GetBytes(Clean)], "cp1250").Text);

    [Fact]
    public void Bytes_that_contradict_the_byte_order_mark_are_refused_with_their_line() =>
        Assert.Contains(
            ":2: this is not valid utf-8", Given.ErrorMessage(() => Read([0xEF, 0xBB, 0xBF, 65, 10, 0xE9, 65])));

    [Theory]
    [InlineData(new byte[] { 0x50, 0x4B, 3, 4, 0, 0 }, "save it as CSV")]
    [InlineData(new byte[] { 0x1F, 0x8B, 8, 0 }, "unpack it with gunzip")]
    [InlineData(new byte[] { 0x89, 0x50, 0x4E, 0x47, 0, 0, 1 }, "not a text file")]
    public void What_is_not_text_is_named(byte[] bytes, string advice) =>
        Assert.Contains(advice, Given.ErrorMessage(() => Read(bytes)));

    [Fact]
    public void An_unknown_encoding_is_named() =>
        Assert.Contains("unknown encoding 'klingon'", Given.ErrorMessage(() => Read([65], "klingon")));

    [Theory]
    [InlineData("absent.csv", "there is no such file")]
    [InlineData("", "this is a folder")]
    public void A_path_that_is_no_file_says_why(string name, string cause) =>
        Assert.Contains(cause, Given.ErrorMessage(() => TextFile.Read(folder.PathOf(name), new DiagnosticBag())));

    [Fact]
    public void A_file_over_the_size_limit_is_refused()
    {
        using (var file = File.Create(folder.PathOf("large.csv")))
        {
            file.SetLength((InputLimits.Megabytes << 20) + 1);
        }

        Assert.Contains(
            "limit of 64 MB", Given.ErrorMessage(() => TextFile.Read(folder.PathOf("large.csv"), new DiagnosticBag())));
    }

    private TextFile Read(byte[] bytes, string? encoding = null) =>
        TextFile.Read(folder.Write("file", bytes), new DiagnosticBag(), encoding);
}
