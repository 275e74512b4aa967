WITH
{{ sticky }}
SELECT DISTINCT 'With --partners, each link is exact but some are not found, so a large group may show as several.'
FROM sources WHERE by_partners
