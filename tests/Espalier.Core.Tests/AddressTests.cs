namespace Espalier.Core.Tests;

public class AddressTests
{
    [Theory]
    [InlineData("239.1.1")]
    [InlineData("239.01.1.1")]
    [InlineData("0xEF.1.1.1")]
    [InlineData("239.1.1.256")]
    [InlineData("ff02::1")]
    [InlineData("")]
    public void Forms_that_are_likely_slips_are_not_addresses(string text) =>
        Assert.False(IpAddress.TryParse(text, out _));

    [Theory]
    [InlineData("223.255.255.255", false, false, false)]
    [InlineData("224.0.0.251", true, true, false)]
    [InlineData("224.0.1.1", true, false, false)]
    [InlineData("232.0.0.1", true, false, true)]
    [InlineData("240.0.0.0", false, false, false)]
    public void An_address_knows_its_range(string text, bool multicast, bool linkLocal, bool sourceSpecific)
    {
        var address = IpAddress.Parse(text);
        Assert.Equal(
            (text, multicast, linkLocal, sourceSpecific),
            (address.ToString(), address.IsMulticast, address.IsLinkLocalMulticast, address.IsSourceSpecific));
    }

    [Theory]
    [InlineData("239.2.0.0/16", "239.2.255.255", true)]
    [InlineData("239.2.0.0/16", "239.3.0.0", false)]
    [InlineData("239.2.0.1", "239.2.0.1", true)]
    [InlineData("0.0.0.0/0", "10.0.0.1", true)]
    public void A_prefix_holds_the_addresses_that_begin_with_it(string text, string address, bool held)
    {
        Assert.True(IpPrefix.TryParse(text, out var prefix));
        Assert.Equal(held, prefix.Contains(IpAddress.Parse(address)));
    }

    [Theory]
    [InlineData("239.2.0.1/16")]
    [InlineData("239.2.0.0/33")]
    [InlineData("239.2.0.0/")]
    public void A_prefix_with_host_bits_or_a_wrong_length_is_refused(string text) =>
        Assert.False(IpPrefix.TryParse(text, out _));
}
