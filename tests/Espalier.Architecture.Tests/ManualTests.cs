using System.Text.RegularExpressions;

namespace Espalier.Architecture.Tests;

public class ManualTests
{
    private static readonly string Readme = TestData.InRepository("README.md");
    private static readonly string[] Pages =
    [
        TestData.InRepository("CHANGELOG.md"),
        .. Directory.GetFiles(TestData.InRepository("docs"), "*.md", SearchOption.AllDirectories),
    ];

    [Fact]
    public void Every_link_leads_to_a_file_and_a_heading_that_exist() => Assert.Empty(
        from page in Pages.Append(Readme)
        from link in LinksOf(page)
        where !Path.Exists(link.File) || (link.Anchor != "" && !AnchorsOf(link.File).Contains(link.Anchor))
        select $"{Path.GetFileName(page)} links to {Path.GetFileName(link.File)}#{link.Anchor}");

    [Fact]
    public void The_readme_links_to_every_page() =>
        Assert.Empty(Pages.Except(LinksOf(Readme).Select(link => link.File)));

    private static string ProseOf(string page) =>
        Regex.Replace(File.ReadAllText(page), "^```.*?^```", "", RegexOptions.Multiline | RegexOptions.Singleline);

    private static IEnumerable<(string File, string Anchor)> LinksOf(string page) =>
        from link in Regex.Matches(ProseOf(page), @"\]\((?<file>[^):#]*)#?(?<anchor>[^):]*)\)")
        let file = link.Groups["file"].Value
        select (file == "" ? page : Path.GetFullPath(file, Path.GetDirectoryName(page)!), link.Groups["anchor"].Value);

    /// <summary>As GitHub makes them.</summary>
    private static IEnumerable<string> AnchorsOf(string page) =>
        Regex.Matches(ProseOf(page), "^#+ (.*)", RegexOptions.Multiline)
            .Select(heading => Regex.Replace(heading.Groups[1].Value.ToLowerInvariant(), @"[^\w -]", ""))
            .Select(words => words.Replace(' ', '-'));
}
