namespace Espalier.Formats.Tests;

public sealed class RouterTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("routers: [{ at: s1-eth5 }, { at: 's2:3' }]", "s1-eth5 s2:3")]
    [InlineData("routers:\n  - at: s1:5\n  -\n  - AT: s1:5", "s1:5")]
    [InlineData("routers: { at: eth0 }", "eth0")]
    public void Listed_ports_are_read_once_each(string text, string ports) =>
        Assert.Equal(ports, string.Join(' ', Given.Configuration(text).Routers!.Value));

    [Fact]
    public void An_empty_list_is_told_from_no_list()
    {
        Assert.Empty(Given.Configuration("routers: []").Routers!.Value);
        Assert.Null(Given.Configuration("refine: true").Routers);
    }

    [Theory]
    [InlineData("routers: [{ at: s2-eth1 }]", "s1-eth5 s2-eth1")]
    [InlineData("routers: []", "s1-eth5")]
    [InlineData("refine: true", "s1-eth5")]
    public void A_later_file_adds_to_the_list(string later, string ports)
    {
        var read = ConfigurationFile.Read(
            folder.Write("a.yaml", "routers: [{ at: s1-eth5 }]"), folder.Write("b.yaml", later));

        Assert.Equal(ports, string.Join(' ', read.Configuration.Routers!.Value));
    }

    [Fact]
    public void The_manuals_examples_are_valid_and_name_a_router_port() => Assert.All(
        Manual.Blocks("routers.md", "yaml"),
        block => Assert.NotEmpty(Given.Configuration(block).Routers!.Value));

    [Theory]
    [InlineData("", "1: 'routers' has no value; list ports as in [{ at: s1-eth5 }], write [] for none, or leave it")]
    [InlineData("\n  -", "1: 'routers' has no value")]
    [InlineData("auto", "1: 'routers' takes a list of ports, as in [{ at: s1-eth5 }]")]
    [InlineData("\n  - at: s1-eth1\n  - s1-eth5", "3: 'routers' takes a list of ports")]
    [InlineData("[{}]", "1: 'at' must say which port leads to the router")]
    [InlineData("[{ at: '' }]", "1: 'at' takes a port, as in s1-eth3 or s1:3")]
    [InlineData("[{ at: 10.0.0.254 }]", "1: 'at' takes the switch's port, as in s1-eth3 or s1:3, and not the router's")]
    [InlineData("[{ at: s1-eth5, capacity: 1G }]", "1: unknown key 'capacity'")]
    public void A_mistake_is_named_with_its_line(string value, string message) => Assert.StartsWith(
        $"tv.yaml:{message}", Given.ErrorMessage(() => Given.Configuration($"routers: {value}")));
}
