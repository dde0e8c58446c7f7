using Espalier.Settings;

namespace Espalier.Formats.Tests;

public sealed class ServiceGroupTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("{ groups: [239.255.255.250, 224.0.1.128/30], rate: 1M }", "239.255.255.250 224.0.1.128/30 1 Mbit/s")]
    [InlineData("{ groups: 224.0.1.1 }", "224.0.1.1 256 kbit/s")]
    [InlineData("{ groups: [224.0.1.1, 224.0.1.1] }", "224.0.1.1 256 kbit/s")]
    [InlineData("{ groups: [] }", "256 kbit/s")]
    public void A_list_replaces_the_default_groups(string value, string expected) =>
        Assert.Equal(expected, InWords(Given.Configuration($"service_groups: {value}").ServiceGroups));

    [Fact]
    public void A_rate_alone_keeps_the_default_groups() => Assert.Equal(
        new ServiceGroupSettings { Rate = new(64_000) },
        Given.Configuration("service_groups: { rate: 64kbps }").ServiceGroups);

    [Theory]
    [InlineData("service_groups: { groups: [224.0.1.129] }", "224.0.1.129 1 Mbit/s")]
    [InlineData("service_groups: { groups: [] }", "1 Mbit/s")]
    [InlineData("service_groups: { rate: 2M }", "224.0.1.1 2 Mbit/s")]
    [InlineData("refine: true", "224.0.1.1 1 Mbit/s")]
    public void A_later_file_replaces_what_it_gives_and_keeps_the_rest(string later, string expected)
    {
        var read = ConfigurationFile.Read(
            folder.Write("a.yaml", "service_groups: { groups: [224.0.1.1], rate: 1M }"), folder.Write("b.yaml", later));

        Assert.Equal(expected, InWords(read.Configuration.ServiceGroups));
    }

    [Theory]
    [InlineData("{ groups: [10.0.0.1] }", "1: groups: 10.0.0.1 is not multicast")]
    [InlineData("{ groups: [ssdp] }", "1: groups: 'ssdp' is not an IPv4 or IPv6 address")]
    [InlineData("\n  groups:\n  - 224.0.1.1\n  - 224.0.0.251", "4: groups: 224.0.0.251 is link-local")]
    [InlineData("\n  groups:", "2: 'groups' has no value; write [] to refuse them all")]
    [InlineData("{ rate: 0bps }", "1: 'rate' must be above zero")]
    [InlineData("{ rate: 256 }", "1: rate: '256' needs a unit")]
    [InlineData("{ group: 224.0.1.1 }", "1: unknown key 'group'; the nearest known key is 'groups'")]
    [InlineData("[224.0.1.1]", "1: 'service_groups' takes 'groups' and 'rate'")]
    [InlineData("false", "1: 'service_groups' takes 'groups' and 'rate'")]
    public void A_mistake_is_named_with_its_line(string value, string message) => Assert.StartsWith(
        $"tv.yaml:{message}", Given.ErrorMessage(() => Given.Configuration($"service_groups: {value}")));

    [Fact]
    public void The_manual_lists_every_default_group() => Assert.All(
        new ServiceGroupSettings().Groups, group => Assert.Contains($"{group}", Manual.Page("configuration.md")));

    private static string InWords(ServiceGroupSettings settings) =>
        string.Join(' ', settings.Groups.Select(group => $"{group}").Append($"{settings.Rate}"));
}
