namespace Espalier.Core.Tests;

public class AddressTests
{
    [Theory]
    [InlineData("239.1.1")]
    [InlineData("239.01.1.1")]
    [InlineData("0xEF.1.1.1")]
    [InlineData("239.1.1.256")]
    [InlineData("ff15::1::2")]
    [InlineData("ff15::12345")]
    [InlineData("ff02::1%eth0")]
    [InlineData("[ff15::1]:5000")]
    [InlineData("[239.1.1.1]")]
    [InlineData("")]
    public void Forms_that_are_likely_slips_are_not_addresses(string text) =>
        Assert.False(IpAddress.TryParse(text, out _));

    [Theory]
    [InlineData("223.255.255.255", false, false, false)]
    [InlineData("224.0.0.251", true, true, false)]
    [InlineData("224.0.1.1", true, false, false)]
    [InlineData("232.0.0.1", true, false, true)]
    [InlineData("240.0.0.0", false, false, false)]
    [InlineData("2001:db8::1", false, false, false)]
    [InlineData("ff01::1", true, true, false)]
    [InlineData("ff02::fb", true, true, false)]
    [InlineData("ff12::1", true, true, false)]
    [InlineData("ff15::1", true, false, false)]
    [InlineData("ff3e::8000:1", true, false, true)]
    [InlineData("ff3e:30:2001:db8::1", true, false, false)]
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
    [InlineData("ff15::/64", "ff15::ffff:ffff:ffff:ffff", true)]
    [InlineData("ff15::/64", "ff15:0:0:1::", false)]
    [InlineData("ff15::1", "ff15::1", true)]
    [InlineData("ff15::/32", "ff15::1", true)]
    [InlineData("::/0", "2001:db8::1", true)]
    [InlineData("::/0", "10.0.0.1", false)]
    [InlineData("0.0.0.0/0", "2001:db8::1", false)]
    public void A_prefix_holds_the_addresses_that_begin_with_it(string text, string address, bool held)
    {
        Assert.True(IpPrefix.TryParse(text, out var prefix));
        Assert.Equal(held, prefix.Contains(IpAddress.Parse(address)));
    }

    [Theory]
    [InlineData("239.2.0.1/16")]
    [InlineData("239.2.0.0/33")]
    [InlineData("239.2.0.0/")]
    [InlineData("ff15::1/64")]
    [InlineData("ff15::/129")]
    public void A_prefix_with_host_bits_or_a_wrong_length_is_refused(string text) =>
        Assert.False(IpPrefix.TryParse(text, out _));

    [Theory]
    [InlineData("FF15:0000:0000:0000:0000:0000:0001:000A", "ff15::1:a")]
    [InlineData("[ff15:0::1:a]", "ff15::1:a")]
    [InlineData("ff15::0.1.0.10", "ff15::1:a")]
    [InlineData("2001:db8:0:0:1:0:0:1", "2001:db8::1:0:0:1")]
    [InlineData("::ffff:239.1.1.1", "239.1.1.1")]
    public void Every_spelling_is_the_same_address_and_is_written_in_one_way(string spelled, string usual) =>
        Assert.Equal((IpAddress.Parse(usual), usual), (IpAddress.Parse(spelled), $"{IpAddress.Parse(spelled)}"));

    [Fact]
    public void An_ipv6_address_is_not_cut_short_to_32_bits() =>
        Assert.Throws<InvalidOperationException>(() => IpAddress.Parse("ff15::1").V4);

    [Theory]
    [InlineData("239.1.2.3", "EF010203")]
    [InlineData("ff15::1:a", "FF15000000000000000000000001000A")]
    public void An_address_is_read_and_written_as_it_stands_in_a_packet(string text, string hex)
    {
        var address = IpAddress.Parse(text);
        var bytes = new byte[address.Size];
        address.Write(bytes);

        Assert.Equal((hex, address), (Convert.ToHexString(bytes), IpAddress.Read(bytes)));
        Assert.Equal(address, IpAddress.FromV6(address.V6));
    }

    [Theory]
    [InlineData("0.0.0.0", true)]
    [InlineData("::", true)]
    [InlineData("::1", false)]
    [InlineData("1::", false)]
    public void Each_family_has_an_unspecified_address(string text, bool unspecified) =>
        Assert.Equal(unspecified, IpAddress.Parse(text).IsUnspecified);

    [Theory]
    [InlineData("239.1.1.1", 32, "239.1.1.1")]
    [InlineData("239.1.1.1", 16, "239.1.0.0/16")]
    [InlineData("ff15::1", 128, "ff15::1")]
    [InlineData("ff15::1", 32, "ff15::/32")]
    public void A_prefix_is_single_at_the_full_length_of_its_own_family(string text, int length, string around)
    {
        var address = IpAddress.Parse(text);
        var prefix = IpPrefix.Around(address, length);

        Assert.Equal((around, around == text), ($"{prefix}", prefix.IsSingle));
        Assert.Equal(prefix.IsSingle, prefix == IpPrefix.Of(address));
    }
}
