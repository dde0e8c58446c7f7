using System.Text.RegularExpressions;

namespace Espalier;

/// <summary>Reads the manual, so that tests can hold it to what the program does.</summary>
internal static class Manual
{
    public static string Page(string name) => File.ReadAllText(TestData.InRepository($"docs/{name}"));

    /// <summary>The fenced blocks of one language on a page. There must be at least one.</summary>
    public static List<string> Blocks(string page, string language)
    {
        var blocks = Regex.Matches(
            Page(page), $"^```{language}\n(.*?)^```", RegexOptions.Multiline | RegexOptions.Singleline);
        Assert.NotEmpty(blocks);
        return [.. blocks.Select(block => block.Groups[1].Value)];
    }
}
