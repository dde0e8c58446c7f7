namespace Espalier.Formats.Tests;

public class MomentTests
{
    // Summer time began in this zone at two that night.
    private static readonly Clock Sunday = new(DateTimeOffset.Parse("2026-03-29T09:00:00+02:00"), "Europe/Berlin");

    [Theory]
    [InlineData("8:15", "2026-03-29T08:15+02:00")]
    [InlineData("today 08:15:30", "2026-03-29T08:15:30+02:00")]
    [InlineData("Yesterday  20:15", "2026-03-28T20:15+01:00")]
    [InlineData("yesterday", "2026-03-28+01:00")]
    [InlineData("2026-03-01 20:15", "2026-03-01T20:15+01:00")]
    [InlineData("2026-03-01T20:15:30,25Z", "2026-03-01T20:15:30.25+00:00")]
    [InlineData("2026-03-01T20:15-0530", "2026-03-01T20:15-05:30")]
    [InlineData("2026-03-01T20:15 09:00", "2026-03-01T20:15+09:00")]
    [InlineData("90s", "2026-03-29T08:58:30+02:00")]
    [InlineData("2 days ago", "2026-03-27T09:00:00+02:00")]
    [InlineData("now", "2026-03-29T09:00:00+02:00")]
    public void A_time_is_read_in_the_users_zone_and_means_the_same_in_any_other(string text, string iso)
    {
        var moment = Moment.Parse(text, Sunday);

        Assert.Equal(iso, $"{moment}");
        Assert.Equal(moment, Moment.Parse(iso, new Clock(DateTimeOffset.UnixEpoch, "Asia/Tokyo")));
    }

    [Theory]
    [InlineData("")]
    [InlineData("90")]
    [InlineData("25:00")]
    [InlineData("2026-02-30")]
    [InlineData("9999-12-31T23:59")]
    [InlineData("2026-03-01T20:15+99:00")]
    [InlineData("tomorrow")]
    [InlineData("-5min")]
    public void Anything_else_is_refused_with_examples(string text) => Assert.Contains(
        "is not a time such as 20:15", Assert.Throws<FormatException>(() => Moment.Parse(text, Sunday)).Message);

    private sealed class Clock(DateTimeOffset now, string zone) : TimeProvider
    {
        public override TimeZoneInfo LocalTimeZone => TimeZoneInfo.FindSystemTimeZoneById(zone);

        public override DateTimeOffset GetUtcNow() => now.ToUniversalTime();
    }
}
