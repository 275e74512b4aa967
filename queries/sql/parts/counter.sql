-- $counter = props|bogoprops|decisions: the kind of work saved
    CASE $counter WHEN 'props' THEN props WHEN 'bogoprops' THEN bogoprops ELSE decisions END
